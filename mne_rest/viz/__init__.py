"""Internal: arrays and positions in, figures out."""
