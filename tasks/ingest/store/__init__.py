"""The per-vehicle inputs, parsed once and served bucket by bucket."""
