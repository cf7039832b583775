"""Deciding events, the rolling horizon, the event loop and the ports that it needs."""
