# Every method, on SIMULATED data. Copy the blocks that you need into your own config.
# Every key has a default: docs/config.md describes them all.
# Paths start from the folder in which the command runs.

source:
  format: bbs              # or table (your own survey), cameras and others
  path: raw/example        # SIMULATED. For real results, name a folder, archive or file, or a list
  runs: accepted           # accepted (those that meet the BBS's standards) | standard (all of them)
  taxa: species            # species (forms merged, hybrids and unidentified dropped) | recorded
  units: segments          # segments (5 of 10 stops) | stops (50; needs the 50-stop files)

regions: all               # or [WI, North Dakota]
years: all                 # or {from: 1970, to: 1990}
groups:                    # each is estimated beside the group "all"; codes or names
  grassland: [2610, 4740, 4940, 5010, 5011, 5400, 5420, 5460, 6040]

seed: 1                    # the same seed and files give the same results
report: true
export: {csv: false, geojson: false}

# A stage runs when it is listed. Delete those that you do not need.
stages:
  # Which species are rising and falling, and how each group is doing.
  population_trends:
    periods: [[1970, 1996], [1986, 1996]]    # by default, the whole record and the last ten years
    # management_units: bcr                  # trends of their own for parts of a region

  # The same for several regions together. Needs the stage population_trends.
  combined_trends:
    regions: {Upper Midwest: [WI, ND]}

  # Each site's trend, whether trends differ between kinds of site, and the survey's power.
  site_trends:
    species: grassland
    compare:
      north: {by: latitude, split: median}   # with `from: YEAR`, before against after
    power: {decline: 3, years: [10, 20]}     # per cent a year

  # Whether species are lost and gained for good, or only missed.
  community_change: {lag: 5}

  # How many species were present in each survey. `jackknife` is CAPTURE's and COMDYN's estimate;
  # `model_average` gives the interval to quote. docs/methods/richness.md lists the others.
  richness: {estimators: [jackknife, model_average]}

  # Species expected with fewer or more units. `individuals: [200]` compares at equal counts.
  richness_curves: {}

  # Hill numbers at equal coverage, their curves, and the dissimilarity of years and of sites.
  diversity:
    data: abundance           # or incidence, for presence, cover or flocks
    coverage: [0.9]
    sizes: [100]              # individuals; for incidence, units
    places: [[WI/1, WI/12]]

  # CAPTURE's estimators, tests and choice of model, for every survey.
  closed_models: {}
    # models: [M0, Mt, Mh, Mth]   # fewer estimators; the tests and the choice are always made

  # Species lost and gained between years, as program COMDYN estimates them.
  dynamics:
    pairs: consecutive        # or successive (whatever the gap), or listed: [[1970, 1990]]
    replicates: 1000          # for the bootstrap intervals; 0 gives estimates only
    # extra: [pooled, diamond, recolonization]

  # Two routes in the same year, or two groups of species on every route.
  comparisons:
    places: [[MD/25, WI/1]]   # region/route
    groups: [[grassland, all]]
    years: [1970, 1990]
    pairs: [[1970, 1990]]     # for the groups' extinction and turnover

  # Extinction of rarely found against often found species. Years far apart show it best.
  two_group:
    pairs: [[1976, 1996]]

  # The trend in richness, allowing for which routes were run. Needs the stage richness.
  trend:
    years: all                # or {from: 1990, to: 2015}
    # adjust_for: observer    # in the table trend too; the headline always allows for it

  # How the chosen model, detectability and richness vary by region and year. Needs closed_models.
  detection_patterns:
    years: [1970, 1990]         # a few years in which every region was surveyed, or all
    # covariate: first_year     # a third variable: a column of sites or surveys,
    # covariate_file: raw/observers.csv   # or of a table keyed by region, site, year or observer

  # The share of sites that each species occupies, allowing for visits that missed it.
  occupancy:
    species: [4940, 5400, 5420, 5460]   # codes or names, or all
    years: all                # of the single-season models; or a list
    models:                   # formulas as in R, on columns of the sites, surveys and visits tables
      constant: {type: single_season, occupancy: "~ 1", detection: "~ 1"}
      dynamic: {type: dynamic, colonization: "~ 1", extinction: "~ 1", detection: "~ 1"}
      # by_day: {type: single_season, occupancy: "~ latitude", detection: "~ day + temperature"}
      # abundance: {type: royle_nichols}
      # uneven: {type: dynamic, detection: "~ (1 | site)"}   # where detection differs among sites
      # mistaken: {type: false_positive}                     # where some records are false

  # For rare species: borrow detection from others, and let AIC judge it against separate fits.
  shared_occupancy:
    across: species           # or years, or regions
    share: detection          # or occupancy, or both
    species: [4940, 5400, 5420, 5460]   # those about equally easy to detect

  # All species in one model, so that rare ones borrow from the rest; and each site's richness.
  community_occupancy:
    occupancy: "~ latitude"
    detection: "~ 1"
    years: [1996]             # each is fitted alone; by default all
    # predict: {latitude: [43, 44, 45]}   # by default, each covariate through its range

  # Numbers of animals, from repeated counts, removal, two observers or distances. A route's
  # segments are NOT repeated counts, and the report says so: this block shows only the form.
  # A config has one source, so the two sound examples below it each replace the `source` above.
  abundance:
    species: [4940, 5400]
    years: [1996]
    models:
      repeated: {type: n_mixture, mixture: poisson, abundance: "~ 1", detection: "~ 1"}
      clumped: {type: n_mixture, mixture: negbin}    # or zeroinfl_poisson
      # passes: {type: removal, durations: [3, 2, 5]}
      # pair: {type: double_observer, detection: "~ observer"}
      # bands: {type: distance, transect: line, length: length, breaks: [0, 25, 50, 75, 100]}
  # SIMULATED deer on line transects: their number, by stratum and in all.
  #   source: {format: table, path: raw/example_studies/deer.csv, design: distance,
  #     columns: {site: Sample.Label, stratum: Region.Label, area: Area, effort: Effort},
  #     measured_in: {distance: m, effort: km, area: km2}}
  #   stages: {abundance: {models: {lines: {type: distance, truncate_at: 150}}}}
  # SIMULATED electrofishing: the trout of each reach.
  #   source: {format: table, path: raw/example_studies/trout.csv, design: removal}
  #   stages: {abundance: {models: {passes: {type: removal, numbers: by_site}}}}

# A study reads `data:` (a file) or `query:` (SQL on the survey tables).
# These show each method on SIMULATED data. Delete them, or point them to your own.
studies:
  # Counts with many zeros: what decides presence, and what decides abundance where present?
  gliders:
    method: counts
    data: raw/example_studies/glider_counts.csv
    models:                # poisson | negbin | hurdle_poisson | hurdle_negbin | zeroinfl_poisson | zeroinfl_negbin
      poisson: {count: "count ~ log1p(hollow_trees) + forest + offset(log(hours))"}
      negbin: {count: "count ~ log1p(hollow_trees) + forest + offset(log(hours))"}
      two_part:
        type: hurdle_poisson
        count: "count ~ log1p(hollow_trees) + offset(log(hours))"
        presence: "~ log1p(hollow_trees) + forest"

  # The size of a clumped population from an adaptive cluster sample, here quadrat by quadrat.
  # A table of networks (columns quadrats, count, hits) serves too.
  orchid:
    method: adaptive_cluster
    data: raw/example_studies/orchid_quadrats.csv
    quadrats: 2400           # in the whole plot
    initial: 240             # in the random sample, empty ones included
    life_stages: [flowering, vegetative]

  # Where to search next for a rare species, from a classification tree for a common associate.
  lichen:
    method: stratification
    data: raw/example_studies/lichen_training.csv
    test: raw/example_studies/lichen_test.csv                # independent plots, to judge the strata
    candidates: raw/example_studies/lichen_candidates.csv    # the plots to choose from
    common: lungwort
    rare: [kidney_lichen]
    predictors: [elevation, rain, slope, forest]
    budget: 60               # plots in the next survey

  # The probability of a rare event, and what other data add to its precision.
  wasp_captures:
    method: rare_event
    data: raw/example_studies/wasp_visits.csv
    events: captured
    target_cv: [0.1, 0.25]
    priors: {related_plant: {mode: 0.0093, sd: 0.0057}}    # or {a, b}, or {events, trials}
    strata: {pitcher: {shares: {large: 0.3, small: 0.7}}}
    threshold: {duration: seconds, critical: 300, replicates: 200}
    aggregated: {watched: 600, unwatched: 2400, events: 15}    # effort in plant-hours

  # How large is the 100-year event, and is it changing?
  summer_rain:
    method: extremes
    data: raw/example_studies/summer_rain.csv
    value: rain_mm
    return_periods: [10, 100]
    at: {today: {year: 2024}}    # with a trend, the levels for one year too
    models:                # gev | gp | point_process; choose the threshold from the report's plots
      maxima: {type: gev, block: year}
      maxima_trend: {type: gev, block: year, location: "~ year"}
      peaks: {type: gp, threshold: 15, decluster: 1}

  # Population growth from yearly counts. Vital rates or yearly matrices serve too.
  perennial:
    method: demography
    data: raw/example_studies/perennial_counts.csv
    life_stages: [seedling, juvenile, adult]
    matrix:                  # a column is this year's stage, a row next year's
      - [0,  0,         s3*f3]
      - [s1, s2*(1-g2), 0]
      - [0,  s2*g2,     s3]
    design: {years: [3, 5, 10], individuals: [20, 80], replicates: 100}    # how much data is enough?

  # Plans an occupancy survey from guesses: visits needed, and sites against visits. Needs no data.
  survey_plan:
    method: occupancy_design
    detection: [0.4, 0.8]    # the chance that one visit finds the species where it is
    occupancy: 0.5
    budget: 600              # in the unit of the two costs
    site_cost: 2
    visit_cost: 1
    virtual_ecologist: {slopes: [0, 1, 2], replicates: 100}    # what false negatives do to a habitat model

  # Bias, error and coverage of the richness estimators for your design. It needs no data.
  richness_design:
    method: richness_simulation
    species: 80
    units: 5          # or a list, to compare designs
    replicates: 400

  # Richness from frequency counts alone, as SPECRICH and SPECRICH2 take them.
  frequency_counts:
    method: richness_frequencies
    data: raw/example_studies/richness_frequencies.csv
    mixture_replicates: 40   # take 200 for a limit that you will report

  # Extinction and turnover from frequency counts alone, as program COMDYN takes them.
  woods:
    method: dynamics_frequencies
    data: raw/example_studies/dynamics_frequencies.csv
