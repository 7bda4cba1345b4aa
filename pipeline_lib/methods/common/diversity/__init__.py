"""Dissimilarity, for `diversity` and `comparisons`."""
