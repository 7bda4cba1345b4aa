"""R-style model formulas: their grammar, their terms and their design matrices."""
