"""Kilometres per vehicle, from odometer readings or from CBS's table."""
