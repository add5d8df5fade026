"""Synthetic inputs, for the demo and the benchmark."""
