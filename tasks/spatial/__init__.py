"""Allocation of emissions to regions."""
