"""Internal: plain facts in, sentences and a page out."""
