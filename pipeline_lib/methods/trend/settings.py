"""The config keys of `trend`."""

from pipeline_lib.settings import Settings, Years


class TrendSettings(Settings):
    """The trend in richness of each region, for each estimator of the stage `richness`."""

    years: Years = "all"
    """The years that count: `all`, a list, or such as `{from: 1990, to: 2015}`."""
    adjust_for: str | None = None
    """A covariate of the surveys. Surveys of a site are then compared only where they have the same
    value of it. The headline allows for `observer` in any case; name it here for the table `trend`
    too."""
