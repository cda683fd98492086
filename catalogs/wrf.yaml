# Your own WRF run.
# An Intake 2 catalog. By itself:
#   intake.open_catalog("catalogs/wrf.yaml")(root="/path/to/data")["wrfout"].read()
version: 2
metadata: {llj_atlas_version: 1}
data: {}
user_parameters:
  root:
    cls: intake.readers.user_parameters:SimpleUserParameter
    description: The data folder; --data and ATLAS_DATA set it
    dtype: str
    default: data
aliases: {wrfout: wrfout}
entries:
  wrfout:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/wrf/wrfout_*"
    metadata:
      description: The wrfout files of one domain
      folder: wrf
      obtain: Put the wrfout files of one domain of your WRF run there, or name them with `files`.
      sample: {writer: wrf, region: [-2, 51, 10, 59], skill: 1.0}
