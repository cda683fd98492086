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
extra:
  polyfills: [assets/iframe-worker.js]

plugins:
  - search:
      separator: '[\s\-_.,:=/()\[\]"]+'  # `offset` finds `utc_offset` and `--utc-offset`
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
  - architecture.md
  - clusters.md
  - comparing.md
  - composites.md
  - data.md
  - data/archives.md
  - data/archives.md
  - data/era5.md
  - data/now23.md
  - data/other-models.md
  - data/wrf.md
  - exports.md
  - farm.md
  - gis.md
  - layers.md
  - limits.md
  - loads.md
  - methods.md
  - performance.md
  - python.md
  - real-data.md
  - recipes.md
  - records.md
  - remote.md
  - sources.md
  - validation.md
  - README.md
  - api.md
