site_name: landfactor
site_description: Land-use characterisation factors for life cycle assessment, from open rasters
site_dir: dist/site
use_directory_urls: false

theme:
  name: material
  font: false  # the site asks nothing of the network
  icon: {logo: material/earth}
  palette: {primary: teal, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]

extra_css: [site.css]
hooks: [tools/site_pages.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [tools/site_docstrings.py]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - tutorial.md
      - concepts.md
      - first-run.md
      - own-indicator.md
      - Notebooks:
          - notebooks/country-pm25.md
          - notebooks/suppliers.md
          - notebooks/scenario.md
          - notebooks/brightway.md
          - notebooks/own-stands.md
  - How-to guides:
      - study.md
      - lca-tools.md
      - report.md
      - open-sources.md
      - fetch.md
      - python.md
      - parameters.md
      - stand.md
      - extending.md
      - clusters.md
      - upgrading.md
      - CONTRIBUTING.md
  - Methods:
      - averaging.md
      - places.md
      - land.md
      - carbon.md
      - species.md
      - pm25.md
      - pm25-published.md
      - cipam.md
      - stand-method.md
      - validation.md
      - not-covered.md
      - references.md
  - Reference:
      - commands.md
      - pipeline.md
      - inputs.md
      - tables.md
      - reference.md
      - classes.md
      - flows.md
      - outputs.md
      - world.md
      - catalogs.md
      - cache.md
      - stand-files.md
      - api.md
      - api-models.md
      - performance.md
      - architecture.md
      - NOTICE.md
