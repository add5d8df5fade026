"""Oil spills by inland navigation (Deltares and TNO, 2008)."""
