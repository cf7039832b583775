"""Logs and Prometheus metrics. Both carry ids at most, never names or addresses."""
