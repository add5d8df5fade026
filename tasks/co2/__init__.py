"""CO₂ and fuel use per passenger car (CBS and TNO, 2014). Start at `method.py`."""
