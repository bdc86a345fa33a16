"""Statistics for one grouping of a sample or a batch of them, in NumPy alone."""
