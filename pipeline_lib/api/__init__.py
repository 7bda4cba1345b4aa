"""The Python API. The package `detectflow` gives its public names."""

from pipeline_lib.engine.caches import place_compiled_code

place_compiled_code()
