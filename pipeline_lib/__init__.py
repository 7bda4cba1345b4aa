"""detectflow: wildlife survey estimates that allow for what observers missed."""

__version__ = "0.2.0"
