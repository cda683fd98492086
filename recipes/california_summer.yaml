# The summer coastal jet off California. us_east.yaml explains the keys.
version: 1
title: California, summer coastal jet

region: {west: -126, south: 33.5, east: -119.5, north: 42}
period: {start: 2021-06-01, end: 2021-08-31}

sources:
  era5: {catalog: era5, entry: model_levels}

# Its core sits at 300–400 m, so the slower air above it lies beyond the usual 500 m.
jets:
  definitions: [falloff, shear]
  window: [10, 1000]

mask: sea
