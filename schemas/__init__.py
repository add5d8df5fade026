"""A pandera model for every table that enters or leaves, and the vocabularies."""
