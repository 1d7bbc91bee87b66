format: jb-book
root: book/index
parts:
  - caption: The paper, section by section
    numbered: 1
    chapters:
      - file: book/01_introduction
      - file: book/02_model
      - file: book/03_canonical
      - file: book/04_grand_canonical
      - file: book/05_assets
      - file: book/06_outlook
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: book/07_selection
      - file: book/08_classic
      - file: book/09_variants
  - caption: Checking the paper
    chapters:
      - file: book/report
  - caption: Appendix
    chapters:
      - file: book/appendix
  - caption: Reference
    chapters:
      - file: book/reference/browser
      - file: book/reference/notation
      - file: book/reference/api
      - file: book/reference/inside
      - file: book/reference/sweeps
      - file: book/reference/upgrading
      - file: book/reference/methods
      - file: book/reference/performance
      - file: book/reference/teaching
      - file: book/reference/publishing
      - file: book/reference/literature
