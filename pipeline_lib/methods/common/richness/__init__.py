"""Estimates of richness and their curves: samples, tables and words."""
