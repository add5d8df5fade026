"""From cells to typed values, and from rows to valid or rejected ones."""
