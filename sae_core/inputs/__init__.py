"""Reading tables and boundaries, and matching area codes."""
