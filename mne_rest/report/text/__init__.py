"""Write the sentences and tables of each kind of report."""
