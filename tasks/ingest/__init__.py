"""The one reader that every input and parameter file goes through."""
