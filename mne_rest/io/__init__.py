"""Internal: files in and out."""
