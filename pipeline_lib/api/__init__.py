"""The Python API. The package `detectflow` gives its public names."""
