"""Compute lead fields at infinity from electrode positions."""
