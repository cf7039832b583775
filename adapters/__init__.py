"""The outside world: HTTP, SQL, Prometheus and files."""
