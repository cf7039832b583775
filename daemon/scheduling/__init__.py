"""The steps that handlers share: placing, booking, covering, and checking the result."""
