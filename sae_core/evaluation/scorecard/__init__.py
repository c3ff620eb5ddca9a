"""Scoring the methods on several criteria, and saying what the scores recommend."""
