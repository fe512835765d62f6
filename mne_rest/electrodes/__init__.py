"""Work out which channels are scalp electrodes, and where they are."""
