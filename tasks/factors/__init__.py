"""Generic emission factors of the CAR-II model (MNP, 2006)."""
