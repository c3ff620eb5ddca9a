"""Updating an old census table with a current survey: structure preserving estimation."""
