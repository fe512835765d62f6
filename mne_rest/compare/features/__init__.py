"""What is measured in each recording of a study, as labelled values."""
