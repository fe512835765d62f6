"""Describe every reference scheme as a matrix, and apply any of them."""
