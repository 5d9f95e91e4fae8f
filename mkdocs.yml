site_name: leaderless_consensus
site_description: Robot arms with no leader agree on a motion, and follow it. For ROS 2.
# Plain file names, so that site/index.html opens with no server.
use_directory_urls: false
hooks: [docs/hooks.py]
watch: [README.md, CONTRIBUTING.md]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /source/
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}

nav:
  - Home: index.md
  - tutorial.md
  - method.md
  - examples.md
  - Simulation guides:
      - guides/init.md
      - guides/tuning.md
      - guides/sweeps.md
      - guides/tool-space.md
      - guides/paths.md
      - guides/speed.md
      - guides/viewing.md
      - guides/stress.md
      - guides/python.md
  - Hardware guides:
      - guides/real-arms.md
      - guides/supported-arms.md
      - guides/drivers.md
      - guides/trajectories.md
      - guides/direct-torque.md
      - guides/calibration.md
      - guides/clearance.md
      - guides/hosts.md
  - Reference:
      - reference/scenarios.md
      - reference/descriptions.md
      - reference/results.md
      - reference/ros.md
      - reference/api.md
      - reference/paper.md
      - reference/composite.md
      - reference/trajectory-laws.md
      - reference/benchmarks.md
  - Development:
      - contributing.md
      - reference/architecture.md

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network; Pygments colours the code instead
  navigation_depth: 2
extra_css: [pygments.css, site.css]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            members_order: source
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_multiple_items: false}
