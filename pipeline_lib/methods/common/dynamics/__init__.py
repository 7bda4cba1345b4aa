"""Comparing two surveys: their pairs, settings, tables and words."""
