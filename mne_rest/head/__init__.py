"""Internal: from electrode positions to a lead field at infinity."""
