"""SAE Workbench."""
