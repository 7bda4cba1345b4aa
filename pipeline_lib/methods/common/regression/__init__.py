"""What the studies that fit formulas to a table share."""
