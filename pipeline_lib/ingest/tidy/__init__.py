"""From records and visits whose columns have their roles to the survey model, for every format."""
