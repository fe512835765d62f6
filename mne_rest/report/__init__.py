"""Turn summaries of results into sentences, and those into an HTML page."""
