# NREL's offshore wind data sets: WRF runs on a 2 km lattice, 10–500 m.
# A folder of NREL's bucket, ending in /, is listed: docs/data/now23.md says which files are chosen.
# An Intake 2 catalog. By itself:
#   intake.open_catalog("catalogs/now23.yaml")(root="/path/to/data")["mid_atlantic"].read()
version: 2
metadata: {llj_atlas_version: 1}
data: {}
user_parameters:
  root:
    cls: intake.readers.user_parameters:SimpleUserParameter
    description: The data folder; --data and ATLAS_DATA set it
    dtype: str
    default: data
aliases: {mid_atlantic: mid_atlantic, mid_atlantic_s3: mid_atlantic_s3, california: california, california_s3: california_s3, ca20: ca20, ca20_s3: ca20_s3, ca20_ext: ca20_ext}
entries:
  mid_atlantic:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/now23/mid_atlantic"
    metadata:
      description: NOW-23 for the Mid-Atlantic, 2000–2020
      credit: NOW-23, US National Renewable Energy Laboratory
      folder: now23/mid_atlantic
      obtain: "Add --fetch, or first run `atlas fetch` with the same recipe and --data."
      fetch:
        subset_of: mid_atlantic_s3
        heights: [10, 20, 40, 60, 80, 100, 120, 140, 160, 180, 200, 220, 240, 260, 280, 300, 400, 500]
      sample:
        writer: nrel
        meridian: -70
        region: [-77, 35, -68, 42.5]
        domain: [-76.43, 37.27, -64.8, 42.21]
        skill: 0.9
        heights: [10, 20, 40, 60, 80, 100, 120, 140, 160, 180, 200, 220, 240, 260, 280, 300, 400, 500]

  mid_atlantic_s3:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: s3://nrel-pds-wtk/Mid_Atlantic/
      storage_options: {anon: true}
    metadata:
      description: The same, read from S3
      credit: NOW-23, US National Renewable Energy Laboratory

  california:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/now23/california"
    metadata:
      description: NOW-23 for California, 2000–2022
      credit: NOW-23, US National Renewable Energy Laboratory
      folder: now23/california
      obtain: "Add --fetch, or first run `atlas fetch` with the same recipe and --data."
      fetch:
        subset_of: california_s3
        heights: [10, 20, 40, 60, 80, 100, 120, 140, 160, 180, 200, 220, 240, 260, 280, 300, 400, 500]
      sample:
        writer: nrel
        meridian: -120
        region: [-126, 33.5, -119.5, 42]
        skill: 0.7
        heights: [10, 20, 40, 60, 80, 100, 120, 140, 160, 180, 200, 220, 240, 260, 280, 300, 400, 500]

  california_s3:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: s3://nrel-pds-wtk/now23_california/
      storage_options: {anon: true}
    metadata:
      description: The same, read from S3
      credit: NOW-23, US National Renewable Energy Laboratory

  ca20:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/now23/ca20"
    metadata:
      description: CA20, the earlier run for California, 10–200 m
      credit: CA20, US National Renewable Energy Laboratory
      folder: now23/ca20
      obtain: "Add --fetch, or first run `atlas fetch` with the same recipe and --data."
      fetch:
        subset_of: ca20_s3
        heights: [10, 20, 40, 60, 80, 100, 120, 140, 160, 180, 200]
      sample:
        writer: nrel
        meridian: -120
        region: [-126, 33.5, -119.5, 42]
        skill: 1.5
        heights: [10, 20, 40, 60, 80, 100, 120, 140, 160, 180, 200]

  ca20_s3:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: s3://nrel-pds-wtk/Offshore_CA/
      storage_options: {anon: true}
    metadata:
      description: The same, read from S3
      credit: CA20, US National Renewable Energy Laboratory

  ca20_ext:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs:
      files: "{root}/now23/ca20_ext"
    metadata:
      description: CA20 carried on over the lidar buoys' year, 10–200 m
      credit: CA20-Ext, US National Renewable Energy Laboratory
      folder: now23/ca20_ext
      obtain: CA20-Ext has no public copy. Ask NREL for it, and put its .h5 files in that folder.
      sample:
        writer: nrel
        meridian: -120
        region: [-126, 33.5, -119.5, 42]
        skill: 1.5
        heights: [10, 20, 40, 60, 80, 100, 120, 140, 160, 180, 200]
