# The Mid-Atlantic Bight in ERA5 and NOW-23. This recipe shows every common key.
#   atlas build recipes/us_east.yaml                the synthetic sample
#   atlas fetch recipes/us_east.yaml --data data    download the real thing
#   atlas build recipes/us_east.yaml --data data
# Only `sources` is required. Relative paths start at this file's folder.
version: 1
name: us_east                # the output folder is outputs/<name>; default: this file's name
title: Mid-Atlantic Bight

# NOW-23 starts at 37.3N; `atlas plan` says how much of a region each source covers.
region: {west: -77, south: 35, east: -68, north: 42.5}  # degrees; default: all the data
period: {start: 2019-01-01, end: 2020-12-31}            # UTC; the last day is included

# Each source gets its own maps, and each pair a map of their difference.
sources:
  era5: {catalog: era5, entry: model_levels}    # a shipped catalog's name, or a catalog's path
  now23: {catalog: now23, entry: mid_atlantic}
  # mine: {files: "runs/wrfout_d02_*"}          # a path, glob, URL or list; the format is detected

jets:
  # From: shear, falloff, sheridan, aird, kalverla, debnath, baas.
  # Or your own: {name: mine, rise: 1.5, fall: 1.5, fall_percent: 15}
  definitions: [shear, falloff]
  window: [10, 500]          # m: jets are sought between the levels nearest these heights

shear: {heights: [53, 60], threshold: 0.05}     # large shear is above this, in 1/s

# A name from the turbine-models package, or {hub_height: 110, diameter: 164, power_curve: my.csv}
turbine: IEA_Reference_15MW_240
rews: integral               # the rotor-equivalent wind speed; or `segments`, as in the papers

layers: [headline, jets, cycles, rotor, stability]  # `[headline]` alone is the quickest
mask: sea                    # leave land empty; or `none`

# zones: {file: leases.shp, name: LEASE_NUMB}   # a table of means for each polygon
# style: {llj_frequency_falloff: {colours: viridis, max: 20}}
