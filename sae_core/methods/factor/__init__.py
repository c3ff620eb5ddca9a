"""An index from many items: the two-level factor model of Satorra and others."""
