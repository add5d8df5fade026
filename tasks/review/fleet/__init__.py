"""`uitstoot fleet`: the CO₂ of a list of plates. It publishes nothing."""
