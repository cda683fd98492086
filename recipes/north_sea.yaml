# The North Sea in ERA5 and your own WRF run. us_east.yaml explains the keys.
version: 1
title: North Sea

# It crosses 0°. Files with longitudes from 0 to 360 need nothing special.
region: {west: -2, south: 51, east: 10, north: 59}
period: {start: 2021-01-01, end: 2021-12-31}

sources:
  era5: {catalog: era5, entry: model_levels}
  # Reads <data>/wrf/wrfout_*. Without a run of your own, add: --source era5
  wrf: {catalog: wrf, entry: wrfout}

jets:
  definitions: [shear, falloff]  # the two that Hallgren et al. (2023) compare
  window: [10, 500]

mask: sea
