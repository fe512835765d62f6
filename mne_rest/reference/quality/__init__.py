"""Check a sample of the data for faulty electrodes and wrong positions."""
