"""Freezes a submission, and computes it again."""
