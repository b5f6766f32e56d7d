site_name: jaxfish
site_description: Fish stock assessment, simulation and management advice in JAX
use_directory_urls: false # so that the built site also opens from a disk
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/_reference.py # makes the pages under reference/
watch:
  - jaxfish

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another host; Pygments colours the code instead
extra_css:
  - site.css

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options:
              returns_multiple_items: false # or each line of "Returns:" would be a value of its own
            docstring_section_style: list
            extensions:
              - docs/_reference.py:ExampleSections
            filters: ["!^_", "^__getitem__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Getting started: getting-started.md
  - Tutorials:
      - From a spreadsheet to advice: tutorial-advice.md
      - From a fit to a plan: tutorial-plan.md
      - Your own model: tutorial-own-model.md
  - Assessment:
      - data.md
      - methods.md
      - least-squares.md
      - state-space.md
      - bayes.md
      - diagnostics.md
      - assess.md
      - forecast.md
      - sensitivity.md
      - ensembles.md
      - advise.md
      - reference-points.md
      - age-structure.md
  - Fisheries and management:
      - fishery-folder.md
      - operating-models.md
      - history.md
      - calibrate.md
      - simulate.md
      - responding-fleets.md
      - outputs.md
      - differentiating.md
      - optimise.md
      - mixed-fisheries.md
      - control.md
  - Theory:
      - equations.md
      - theory.md
      - papers.md
  - From other tools:
      - from-r.md
      - from-spict-and-jabba.md
      - from-iam.md
  - Running jaxfish:
      - results.md
      - scale.md
      - speed.md
      - limits.md
  - Python reference:
      - api.md
      - reference/tasks.md
      - reference/classes.md
      - reference/diagnostics.md
      - reference/biology.md
      - reference/management.md
      - reference/fishery.md
  - Development:
      - architecture.md
