"""The study's typed model, and running it."""
