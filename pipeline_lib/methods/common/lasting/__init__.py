"""Lasting change, for `community_change`, `two_group` and `trend`."""
