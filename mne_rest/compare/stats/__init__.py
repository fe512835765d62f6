"""Designs and tests, on plain arrays of observations."""
