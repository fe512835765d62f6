"""Test two conditions under several references: read, estimate, test, present."""
