"""`compare_with`: what differs from the results of an earlier run."""
