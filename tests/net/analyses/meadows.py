"""The tutorial's simulated meadows: every kind of comparison, on projected coordinates."""

from scripts.examples import meadows

CONFIG = """
source: {format: table, path: meadow_birds.csv}
groups: {ground nesters: [Whinchat, Skylark, Meadow Pipit]}
stages:
  site_trends:
    site_table: meadows.csv
    compare:
      mown: {by: mowing, against: usual, from: 2014}
      along: northing
      halves: {by: northing, split: median}
      late: {by: mowing, from: 2030}
"""


def write(folder):
    meadows.write(folder)
    (folder / "config.yaml").write_text(CONFIG)
