"""Questions that change nothing: quotes, solving a document, and what the board shows."""
