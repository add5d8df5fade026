"""The calculation behind a car or a total, from what its result stored."""
