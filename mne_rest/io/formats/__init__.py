"""Write each file format, with one module per format."""
