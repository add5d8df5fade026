"""Results on disk: replaced whole or not at all, with a manifest and a history."""
