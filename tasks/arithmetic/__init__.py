"""The small arithmetic that the methods share."""
