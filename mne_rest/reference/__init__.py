"""Compute references from lead fields and electrodes, and apply them to recordings."""
