# detectflow runs what this file lists. docs/config.md describes every key, and
# `detectflow init DIR --gallery` writes a config that shows every method.

source:
  format: bbs                  # the Breeding Bird Survey; `table` for a survey of your own
  path: raw/simulated_state    # SIMULATED. For real results, name your folder, archive or file

regions: all                   # or [WI, North Dakota]
years: all                     # or {from: 1990, to: 2019}
groups:                        # each is estimated beside the group "all"; codes or names
  grassland: [2610, 4740, 4940, 5010, 5011, 5400, 5420, 5460, 6040]

stages:
  # Which species are rising and falling, and how is each group doing?
  population_trends: {}        # the whole record and the last ten years; or periods: [[2000, 2019]]

  # combined_trends: {}        # with several regions: their trends together, which then lead

  # Where is each species declining, and would the survey notice a decline of 3% a year?
  site_trends:
    species: grassland         # or all
    # compare: {north: {by: latitude, split: median}}   # do north and south differ?

  # Are species lost and gained for good, or only missed?
  community_change: {lag: 5}

  # How many species were there, counting those that were missed?
  richness: {}

  # Each route's extinction and turnover from year to year, as program COMDYN gives them.
  dynamics: {}

  # On what share of the routes, at least, does each species live?
  occupancy:
    species: all
    models: {uneven: {type: royle_nichols}}   # a species is easier to find where it is common
    intervals: wald
