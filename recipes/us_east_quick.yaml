# A first real atlas, with no account: leases in the New York Bight in ERA5 and NOW-23.
#   atlas build us_east_quick --fetch --data data
# Without --data it builds from the synthetic sample. us_east.yaml explains the keys.
version: 1
title: New York Bight, summer 2020

region: {west: -73.8, south: 39.1, east: -73.25, north: 39.6}
period: {start: 2020-06-01, end: 2020-07-31}  # the height of the jets' season

sources:
  era5: {catalog: ncar_era5, entry: model_levels}  # 20 requests for each day
  now23: {catalog: now23, entry: mid_atlantic}

# The group `jets` would add wind directions, which double NOW-23's volume and requests.
layers: [headline, cycles, rotor]
mask: sea
