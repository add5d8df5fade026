"""The stages of the flow co2, in order: year_tables, driving, kilometres, per_car, totals."""
