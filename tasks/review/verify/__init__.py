"""The reports' printed tables, recomputed and compared."""
