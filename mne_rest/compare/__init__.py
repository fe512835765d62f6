"""Compare references on one recording, on a cohort, or on a contrast."""
