site_name: pollak-verify
site_description: Certified bounds on Pollak's minimax delay for quickest change detection
site_dir: build/site
strict: true
use_directory_urls: false  # the pages open from disk too; search needs a server
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site.css]
plugins: [search]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}

nav:
  - Home: index.md
  - Using:
      - getting-started.md
      - models.md
      - densities.md
      - bounds.md
      - digits.md
      - classical.md
      - detect.md
      - tables.md
      - theorems.md
      - symbolic.md
      - truncated.md
      - paper-objects.md
      - notebooks.md
      - glossary.md
      - api.md
  - Proofs:
      - certificate.md
      - recheck.md
      - The grid and the floor: proof.md
      - Models: proof-models.md
      - Written densities: proof-densities.md
      - Moving nodes: proof-moving.md
      - Two grids: proof-two-grids.md
      - Quadrature: proof-quadrature.md
      - The exponential closed form: proof-exponential.md
      - The truncated problem: proof-truncated.md
      - Every SR-r rule: proof-head-starts.md
  - Developing:
      - development.md
      - search.md
      - performance.md
