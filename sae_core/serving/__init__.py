"""Serving the dashboard: who may enter, and keeping each browser tab's work."""
