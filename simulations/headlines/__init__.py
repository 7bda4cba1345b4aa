"""Simulated states with a known truth, and how often each headline is right about them."""
