"""Simulations with a known truth: simulate, fit, print the coverage.

A topic is a module whose `main` prints the tables of its page in the docs. Run it as
`python -m simulations.TOPIC [REPLICATES]`. `harness.py` has what the topics share.
"""
