"""Intervals around the emissions."""
