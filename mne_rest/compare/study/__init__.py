"""Measure a study once, and test it in the ways that its design asks for."""
