# `make docs` builds the manual into build/manual. It loads nothing from the web.
site_name: llj-atlas
site_description: Maps of low-level jets, wind shear and power-density bias for offshore wind
site_dir: build/manual
strict: true
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon: {logo: material/wind-turbine}
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [assets/manual.css]
extra_javascript: [assets/search-flags.js]
extra:
  polyfills: [assets/iframe-worker.js]

plugins:
  - search:
      separator: '[\s\-.,:=/()\[\]"]+'  # so that `window` finds `jets.window`
  - offline

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's anchors, so that a link that passes here also works in the repository.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
  - Home: README.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/real-data.md
      - how-to/wrf.md
      - how-to/lidar.md
      - how-to/turbine.md
      - how-to/lease-area.md
      - how-to/cluster.md
      - python.md
  - Running:
      - install.md
      - commands.md
      - recipes.md
      - sources.md
      - comparing.md
      - clusters.md
      - resuming.md
      - api.md
  - Input:
      - data.md
      - data/grids.md
      - downloads.md
      - data/era5.md
      - data/now23.md
      - "NORA3, NEWA and NCAR": data/archives.md
      - data/wrf.md
      - data/other-models.md
      - records.md
      - data/instruments.md
      - remote.md
  - Results:
      - gis.md
      - layers.md
      - sites.md
      - validation.md
      - exports.md
  - Methods:
      - limits.md
      - "Jets, shear and energy": methods.md
      - loads.md
      - farm.md
      - composites.md
  - The code:
      - architecture.md
      - performance.md
