"""Questions about stored results: how a number came about, and what changed."""
