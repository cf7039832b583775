"""Staff planning: checked results for a plan document, and proposals for a live agency."""
