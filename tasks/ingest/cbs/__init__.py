"""CBS's tables that are known by their layout, and what it takes to serve as an input."""
