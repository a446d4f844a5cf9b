site_name: Loopwise
site_description: Plan where traffic sensors go, and see what they buy.
# The app serves this folder as plain files, and a wheel carries it.
site_dir: planner/manual
use_directory_urls: false

# A reader may have no internet. So there are no web fonts, and no `repo_url`, which the theme would query.
theme:
  name: material
  font: false
  logo: icon.svg
  favicon: icon.svg
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: custom, accent: custom}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: custom, accent: custom}
extra_css: [manual.css]
extra:
  generator: false
exclude_docs: |
  *.map
  assets/javascripts/lunr/

hooks: [tools/generated_pages.py]
plugins:
  - search
  - autorefs:
      resolve_closest: true
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: public
            members_order: alphabetical
            preload_modules: [roadnet, flowmodel, placement, reconstruction, planner]
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            merge_init_into_class: true
            separate_signature: true
markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true, toc_depth: 2}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Jobs: [estimate.md, plan.md, programme.md, compare.md, check.md, report.md, replay.md]
  - Your data: [networks.md, counts.md, readings.md, tables.md, editing.md, studies.md]
  - Methods and evidence: [validation.md, volumes.md, robust.md, paper.md, fused.md]
  - Reference:
      - command-line.md
      - python.md
      - glossary.md
      - API reference:
          - api/loopwise.md
          - api/roadnet.md
          - api/roadnet.editing.md
          - api/flowmodel.md
          - api/placement.md
          - api/reconstruction.md
      - architecture.md
