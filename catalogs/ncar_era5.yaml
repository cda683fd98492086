# NCAR's copy of ERA5's model levels: hourly, on a Gaussian grid of about 0.28°.
# It is on disk and needs no account, but takes 20 requests for each day.
# An Intake 2 catalog. By itself:
#   intake.open_catalog("catalogs/ncar_era5.yaml")(root="/path/to/data")["model_levels"].read()
version: 2
metadata: {llj_atlas_version: 1}
data: {}
user_parameters:
  root:
    cls: intake.readers.user_parameters:SimpleUserParameter
    description: The data folder; --data and ATLAS_DATA set it
    dtype: str
    default: data
aliases: {model_levels: model_levels}
entries:
  model_levels:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/ncar_era5/model_levels"
    metadata:
      description: u, v, t and q on model levels, and the surface pressure
      credit: ERA5 (ECMWF), from NCAR's archive, doi:10.5065/XV5R-5344. Contains modified Copernicus Climate Change Service information
      licence: CC BY 4.0
      folder: ncar_era5/model_levels
      obtain: "Add --fetch, or first run `atlas fetch` with the same recipe and --data."
      fetch:
        archive: ncar_era5
        # Or ATLAS_NCAR_ERA5_URL. Older scripts have the host thredds.rda.ucar.edu.
        address: https://tds.gdex.ucar.edu/thredds/dodsC/files/g/d633006/e5.oper.an.ml
        files:
          U: "%Y%m/e5.oper.an.ml.0_5_0_2_2_u.regn320uv.%Y%m%d%H_%Y%m%d<last hour>.nc"
          V: "%Y%m/e5.oper.an.ml.0_5_0_2_3_v.regn320uv.%Y%m%d%H_%Y%m%d<last hour>.nc"
          T: "%Y%m/e5.oper.an.ml.0_5_0_0_0_t.regn320sc.%Y%m%d%H_%Y%m%d<last hour>.nc"
          Q: "%Y%m/e5.oper.an.ml.0_5_0_1_0_q.regn320sc.%Y%m%d%H_%Y%m%d<last hour>.nc"
          SP: "%Y%m/e5.oper.an.ml.128_134_sp.regn320sc.%Y%m%d%H_%Y%m%d<last hour>.nc"
        model_levels: 137
        first_year: 1979
      sample: {writer: era5, model_levels: true, skill: 0.6}
