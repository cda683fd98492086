# The New European Wind Atlas: WRF, every 30 minutes, 3 km, 10–500 m.
# It needs no account. Its licence is NON-COMMERCIAL: ask DTU Wind Energy before any other use.
# An Intake 2 catalog. By itself:
#   intake.open_catalog("catalogs/newa.yaml")(root="/path/to/data")["wind"].read()
version: 2
metadata: {llj_atlas_version: 1}
data: {}
user_parameters:
  root:
    cls: intake.readers.user_parameters:SimpleUserParameter
    description: The data folder; --data and ATLAS_DATA set it
    dtype: str
    default: data
aliases: {wind: wind}
entries:
  wind:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/newa/wind"
    metadata:
      description: The mesoscale time series of wind speed and direction, at eight heights
      credit: New European Wind Atlas, by the NEWA Consortium (Dörenkämper et al. 2020)
      licence: CC BY-NC 4.0, for non-commercial use only
      folder: newa/wind
      obtain: "Add --fetch, or first run `atlas fetch` with the same recipe and --data."
      fetch:
        archive: newa
        address: https://wps.neweuropeanwindatlas.eu/api/mesoscale-ts/v1  # or ATLAS_NEWA_URL
        files:
          wind: get-data-bbox
        variables: [WS, WD, WS10, WD10]
        heights: [50, 75, 100, 150, 200, 250, 500]
        first_year: 2005
        last_year: 2018
      sample:
        writer: heights
        crs: +proj=lcc +lat_0=54 +lon_0=15 +lat_1=30 +lat_2=60 +R=6370000
        region: [-2, 51, 10, 59]
        skill: 1.0
        step: 1800
        heights: [10, 50, 75, 100, 150, 200, 250, 500]
