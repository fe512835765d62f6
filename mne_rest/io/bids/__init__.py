"""Read BIDS datasets, and write derivatives of them."""
