"""Draw figures from arrays and electrode positions."""
