"""Prefect flows and the command line: order, no arithmetic."""
