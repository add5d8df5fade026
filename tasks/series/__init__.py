"""One figure for every year, from the years that have a result."""
