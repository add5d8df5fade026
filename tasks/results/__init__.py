"""Results on disk: what decides a rerun, publishing whole or not at all, the history, and reading back."""
