name: Test and publish the book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages-${{ github.ref }} # a pull request must not displace a publication

jobs:
  build:
    runs-on: ubuntu-24.04 # comes with Chrome, for the browser tests
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: actions/cache@v5 # the build itself drops what has gone stale
        with:
          path: |
            ~/.cache/mgcore
            _build/.jupyter_cache
            _build/figures
          key: book-${{ github.sha }}
          restore-keys: book-
      - run: make lint test test-kit
      - uses: actions/upload-artifact@v7
        if: failure()
        with:
          name: failures
          path: _build/failures
      - uses: actions/upload-pages-artifact@v5
        if: github.event_name != 'pull_request'
        with:
          path: _build/html

  deploy:
    needs: build
    if: github.event_name != 'pull_request'
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
