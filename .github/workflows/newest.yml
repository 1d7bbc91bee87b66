name: Weekly checks

on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  newest:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - name: Drop the lock and every pin, but stay on Jupyter Book 1 and the pinned JupyterLite
        run: >
          sed -i -e 's/^jupyter-book==.*/jupyter-book<2/' -e '/^jupyterlite/b'
          -e '/^--constraint/d' -e 's/==[0-9][^;]*//' requirements.txt
      - run: make test test-kit PYTHONS=3.14
      - uses: actions/upload-artifact@v7
        if: failure()
        with:
          name: newest-failures
          path: _build/failures

  wide:
    runs-on: ubuntu-24.04
    timeout-minutes: 240
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: |
            3.13
            3.12
            3.11
      - name: Install WebKitGTK and the ARM emulator; the runner has Firefox and Chrome
        run: >
          sudo apt-get update &&
          sudo apt-get install -y webkit2gtk-driver xvfb qemu-user debian-archive-keyring
      - run: make test-wide
      - uses: actions/upload-artifact@v7
        if: failure()
        with:
          name: wide-failures
          path: _build/failures
