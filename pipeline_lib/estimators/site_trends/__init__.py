"""A trend for each site: where a species declines, whether classes of sites differ, and power.

`fit` has the model and its Laplace fit, on the structure of `design`. `posterior` then averages
over how much the sites' trends vary, and how much of that is a pattern in `space`. `comparison`
and `power` answer the other two questions from such fits.
"""
