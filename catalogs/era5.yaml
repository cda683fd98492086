# ERA5, the reanalysis of ECMWF: hourly, on a 0.25° grid.
# An Intake 2 catalog. By itself:
#   intake.open_catalog("catalogs/era5.yaml")(root="/path/to/data")["model_levels"].read()
version: 2
metadata: {llj_atlas_version: 1}
data: {}
user_parameters:
  root:
    cls: intake.readers.user_parameters:SimpleUserParameter
    description: The data folder; --data and ATLAS_DATA set it
    dtype: str
    default: data
aliases: {model_levels: model_levels, single_levels: single_levels, arco_model_levels: arco_model_levels, arco_single_levels: arco_single_levels}
entries:
  model_levels:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/era5/model_levels"
    metadata:
      description: u and v on model levels, with t, q and surface fields where they are there
      credit: ERA5 (ECMWF). Contains modified Copernicus Climate Change Service information
      folder: era5/model_levels
      obtain: "Add --fetch, or first run `atlas fetch` with the same recipe and --data."
      fetch: {cds: model_levels}
      sample: {writer: era5, model_levels: true, skill: 0.6}

  single_levels:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/era5/single_levels"
    metadata:
      description: Winds at 10 and 100 m. Two levels give shear and hub speed, but no jets
      credit: ERA5 (ECMWF). Contains modified Copernicus Climate Change Service information
      folder: era5/single_levels
      obtain: "Add --fetch, or first run `atlas fetch` with the same recipe and --data."
      fetch: {cds: single_levels}
      sample: {writer: era5, skill: 0.6}

  arco_model_levels:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files:
        - gs://gcp-public-data-arco-era5/ar/model-level-1h-0p25deg.zarr-v1
        - gs://gcp-public-data-arco-era5/ar/full_37-1h-0p25deg-chunk-1.zarr-v3
      storage_options: {token: anon}
    metadata:
      description: Google's copy. Every chunk is global, so a year decodes terabytes whatever the region
      credit: ERA5 (ECMWF). Contains modified Copernicus Climate Change Service information. Read from ARCO-ERA5

  arco_single_levels:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: gs://gcp-public-data-arco-era5/ar/full_37-1h-0p25deg-chunk-1.zarr-v3
      storage_options: {token: anon}
    metadata:
      description: Winds at 10 and 100 m from Google's copy, in global chunks
      credit: ERA5 (ECMWF). Contains modified Copernicus Climate Change Service information. Read from ARCO-ERA5
