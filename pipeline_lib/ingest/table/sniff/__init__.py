"""Settles each key that the config leaves open, by a guess from the tables or by a question."""
