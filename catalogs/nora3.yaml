# NORA3, MET Norway's hindcast of the North, Norwegian and Barents Seas: hourly, 3 km, 10–750 m.
# It needs no account. MET Norway blocks parallel downloads, so `fetch` sends one request at a time.
# An Intake 2 catalog. By itself:
#   intake.open_catalog("catalogs/nora3.yaml")(root="/path/to/data")["wind"].read()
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
      files: "{root}/nora3/wind"
    metadata:
      description: Wind speed and direction at seven heights
      credit: NORA3. Based on data from MET Norway
      licence: CC BY 4.0
      folder: nora3/wind
      obtain: "Add --fetch, or first run `atlas fetch` with the same recipe and --data."
      fetch:
        archive: nora3
        address: https://thredds.met.no/thredds/dodsC/nora3_subset_atmos  # or ATLAS_NORA3_URL
        files:
          wind: wind_hourly_v2/arome3kmwind_1hr_%Y%m.nc
        heights: [10, 20, 50, 100, 250, 500, 750]
        first_year: 1959
      sample:
        writer: heights
        crs: +proj=lcc +lat_0=66.3 +lon_0=-42 +lat_1=66.3 +lat_2=66.3 +R=6371000
        region: [-2, 51, 10, 59]
        skill: 0.85
        heights: [10, 20, 50, 100, 250, 500, 750]
