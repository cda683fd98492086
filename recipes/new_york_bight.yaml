# The New York Bight with every group of layers, a NetCDF file and a farm.
#   atlas build new_york_bight                            maps of the synthetic sample
#   atlas site --recipe new_york_bight --at 40.3,-73.3    a report with loads, stability and yield
#   … --at 40.3,-73.3 --at 39.4,-73.5                     one for each place, and a table
# For real data, `atlas fetch` it and add --data. The farm needs: pip install ".[farm]"
version: 1
title: New York Bight
region: {west: -75, south: 38.5, east: -70.5, north: 41.5}
period: {start: 2019-01-01, end: 2020-12-31}

sources:
  era5: {catalog: era5, entry: model_levels}

jets: {definitions: [falloff]}
turbine: IEA_Reference_15MW_240     # it has a power curve, a thrust curve and blades

# climate: Weibull, wind rose and veer. obukhov: stability classes. loads: cyclic rotor loads.
layers: [headline, jets, cycles, rotor, stability, climate, obukhov, loads]
products: [zarr, geotiff, figures, page, netcdf]
mask: sea

# With the outlines of lease areas, the maps name them, and `--at zones` reports on each:
# zones: {file: leases.shp, name: LEASE_NUMB}

farm:
  rows: 6                           # or `layout: turbines.csv`, or a windIO file
  columns: 5
  spacing: [7, 5]                   # diameters between rows, and within them
  facing: 240                       # the wind from here meets the first row first
  turbulence: 6                     # percent. It is your scenario: the data have none
