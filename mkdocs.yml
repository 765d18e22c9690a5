# `make docs` builds this in site/. A page that `nav` leaves out is added by docs/site/hooks.py.
site_name: lwcube
use_directory_urls: false  # so that the site opens from a folder, with no server
exclude_docs: /site/
hooks: [docs/site/hooks.py]
watch: [README.md, CONTRIBUTING.md, lwcube]

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - choosing.md
      - glossary.md
  - Build cubes:
      - building.md
      - fetching.md
      - surfrad.md
      - data.md
      - clusters.md
      - performance.md
  - Use cubes:
      - querying.md
      - evaluation.md
      - cube-format.md
  - Algorithms: []
  - Accuracy: []
  - Inputs:
      - readers.md
      - gridded-inputs.md
      - inputs-in-archives.md
      - stations.md
  - Extend:
      - add-a-sensor.md
      - plugins.md
      - training.md
      - simulator.md
      - architecture.md
      - contributing.md
  - Reference: []

theme:
  name: material
  font: false  # it would come from the network
  palette: {primary: blue grey, accent: deep orange}
  icon: {logo: material/cube-outline}
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [style.css]

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that GitHub gives, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 2
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_source: false
