"""Estimate a method on one recording, under several references at once."""
