site_name: vtjax
site_dir: build/site
strict: true
theme:
  name: mkdocs
  navigation_depth: 3
  highlightjs: false
hooks: [.ci/site_hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tasks:
      - forecast.md
      - portfolio.md
      - daily-job.md
      - batch.md
      - backtest.md
      - report.md
      - bayes.md
      - extending.md
      - differentiating.md
  - Models: [ideas.md, default-model.md, models.md, fitting.md, margins.md, mathematics.md]
  - Evidence: [accuracy.md, performance.md, paper.md]
  - Reference:
      - input-files.md
      - command-line.md
      - api.md
      - reference.md
      - plots.md
      - saved-format.md
      - from-arch.md
      - from-tscopula.md
      - architecture.md
