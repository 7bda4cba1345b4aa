"""What every method stands on: its contract, the runner, rows, flags, findings and the summary."""
