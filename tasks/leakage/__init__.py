"""Engine-oil leakage (Deltares and TNO, 2008 and 2016)."""
