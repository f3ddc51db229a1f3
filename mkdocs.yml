site_name: fireuq
site_description: Probabilistic structural fire engineering in Python
site_dir: build/site
use_directory_urls: false  # The built pages then open from disk; only the search needs a server.
strict: true
exclude_docs: |
  *.py
  __pycache__/
watch: [notebooks]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # Nothing is fetched from the network.
  palette:
    primary: blue grey
    accent: deep orange
  features: [navigation.tabs, navigation.sections, navigation.indexes, navigation.footer, content.code.copy]
extra_css: [site.css]

markdown_extensions:
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks: [docs/hooks.py]  # Adds the notebooks and the API pages.

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            heading_level: 2
            line_length: 88
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_attribute_values: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Getting started:
      - getting-started/index.md
      - Notebooks:
          - Overview: getting-started/notebooks.md
          - getting-started/1-your-own-building.md
          - getting-started/2-updating-from-a-survey.md
          - getting-started/3-a-sensitivity-study.md
          - getting-started/4-a-fragility-curve.md
          - getting-started/5-calibrating-on-histories.md
          - getting-started/6-calibrating-on-a-table.md
          - getting-started/7-your-own-likelihood.md
          - getting-started/8-an-outside-program.md
  - How-to guides:
      - how-to/study-files.md
      - how-to/python.md
      - how-to/compare.md
      - how-to/tables.md
      - how-to/updating.md
      - how-to/calibration.md
      - how-to/model-error.md
      - how-to/programs.md
      - how-to/reports.md
      - how-to/scale.md
      - how-to/sfeprapy.md
      - extending.md
  - Methods:
      - Probabilistic methods:
          - methods/monte-carlo.md
          - methods/sensitivity.md
          - methods/reliability.md
          - methods/surrogates.md
      - Fires and members:
          - methods/housing.md
          - methods/natural-fire.md
          - methods/warehouses.md
          - methods/formulas.md
          - methods/members.md
          - methods/material-laws.md
      - Design and risk:
          - methods/design-fire-load.md
          - methods/sprinkler-equivalence.md
          - methods/risk-criteria.md
          - methods/safety-index.md
  - Reference:
      - reference/models.md
      - reference/presets.md
      - reference/performance.md
      - Validation:
          - reference/validation/index.md
          - Compartment fires: reference/validation/compartment-fires.md
          - Warehouses: reference/validation/warehouses.md
          - Fire tests: reference/validation/fire-tests.md
          - Worked examples: reference/validation/worked-examples.md
          - Members: reference/validation/members.md
          - Design methods: reference/validation/design-methods.md
          - Reliability methods: reference/validation/reliability.md
      - Python API:
          - Index: reference/python-api.md
          - reference/api/analyses.md
          - reference/api/uq.md
          - reference/api/models.md
          - reference/api/returned.md
