"""Internal: a recording, cohort or contrast under several references."""
