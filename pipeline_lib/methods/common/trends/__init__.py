"""Indices and trends of an area, for `population_trends` and `combined_trends`."""
