"""Internal: from a lead field to weights; the other schemes; applying them."""
