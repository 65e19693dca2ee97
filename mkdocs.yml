site_name: tipping-sweeps
theme: {name: readthedocs, highlightjs: false}
strict: true
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Tutorial: tutorial.md
  - Adoptions tutorial: village.md
  - reading.md
  - gallery.md
  - networks.md
  - recruit.md
  - calibrate.md
  - extending.md
  - report.md
  - results.md
  - cluster.md
  - troubleshooting.md
  - glossary.md
  - commands.md
  - keys.md
  - python.md
  - model.md
  - literature.md
  - methods.md
  - paper.md
  - speed.md
  - architecture.md
