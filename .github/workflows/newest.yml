name: Newest dependencies

on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Drop every pin, but stay on Jupyter Book 1
        run: sed -i -e 's/^jupyter-book==.*/jupyter-book<2/' -e 's/==.*//' requirements.txt
      - run: make test
