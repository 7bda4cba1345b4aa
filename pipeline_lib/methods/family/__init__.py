"""What the stages of the hierarchical family share: occupancy, abundance and their kin."""
