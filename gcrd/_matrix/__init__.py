"""`PolyMatrix`: reading its entries, its arithmetic, and its printing."""
