"""Internal: from a recording to each reference's result."""
