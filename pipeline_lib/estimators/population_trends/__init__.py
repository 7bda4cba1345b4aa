"""Yearly indices and trends of a population, from counts at sites.

`fit` gives the index of the typical site, `total` that of all sites together, and `trim` TRIM's.
Each is an `index.Index`. docs/validation/population_trends.md tests them on simulated schemes.
"""
