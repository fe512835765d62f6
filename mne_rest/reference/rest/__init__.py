"""Solve for the weights of REST, and apply and store them."""
