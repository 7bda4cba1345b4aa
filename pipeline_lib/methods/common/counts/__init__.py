"""Counts by site and year, with observers, effort and strata: what every model of trends reads."""
