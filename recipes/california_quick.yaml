# A first real atlas, with no account: the leases off Morro Bay in ERA5 and NOW-23.
#   atlas build california_quick --fetch --data data
# Without --data it builds from the synthetic sample. us_east.yaml explains the keys.
version: 1
title: Morro Bay, summer 2021

region: {west: -122.2, south: 35.42, east: -121.65, north: 35.95}
period: {start: 2021-06-01, end: 2021-07-31}  # the height of the coastal jet's season

sources:
  era5: {catalog: ncar_era5, entry: model_levels}  # 20 requests for each day
  now23: {catalog: now23, entry: california}

# The group `jets` would add wind directions, which double NOW-23's volume and requests.
layers: [headline, cycles, rotor]
mask: sea
