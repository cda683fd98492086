# Low jets off California in three models, over the year of the Humboldt and Morro Bay lidar buoys
# (Sheridan et al. 2024). us_east.yaml explains the keys.
version: 1
title: California, low jets

region: {west: -126, south: 33.5, east: -119.5, north: 42}
period: {start: 2020-10-01, end: 2021-09-30}

sources:
  era5: {catalog: era5, entry: model_levels}
  # No public copy. Without it, add: --source era5 --source now23
  ca20_ext: {catalog: now23, entry: ca20_ext}
  now23: {catalog: now23, entry: california}

# CA20-Ext stops at 200 m. Counts depend on the window, so all three get the same one.
jets:
  definitions: [sheridan, shear]
  window: [10, 200]

# An 8 MW turbine, whose tips at 28 and 192 m stay within the data. A 15 MW rotor would not.
turbine: {name: LEANWIND_Reference_8MW_164, hub_height: 110}
mask: sea
