"""Comparing results; knows no method by name."""
