"""Define the methods that a comparison can estimate, and list them in a table."""
