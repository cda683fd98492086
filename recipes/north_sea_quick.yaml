# A first real atlas, with no account: the wind farms north of Borkum in NORA3 and NEWA.
#   atlas build north_sea_quick --fetch --data data
# Without --data it builds from the synthetic sample. us_east.yaml explains the keys.
version: 1
title: German Bight, spring 2018

region: {west: 6.2, south: 53.85, east: 7.1, north: 54.25}
period: {start: 2018-04-01, end: 2018-06-30}  # the jets' season, in NEWA's last year

sources:
  nora3: {catalog: nora3, entry: wind}
  # NEWA is for non-commercial use only. To go without it, add: --source nora3
  newa: {catalog: newa, entry: wind}

layers: [headline, jets, cycles, rotor]  # Neither has the sea's temperature, for `stability`.
mask: sea
