"""Internal: from an Info to which channels are scalp electrodes, and where."""
