"""Traffic performance, which leakage and the emission factors share."""
