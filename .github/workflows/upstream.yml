name: Upstream
on:
  schedule:
    - cron: "23 5 * * 1"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  main-branches:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: pip install ".[test]"
      # A second step, since these versions lie beyond the package's own bounds.
      - name: Install the main branches of MNE and mne-connectivity
        run: >-
          pip install --upgrade
          "mne @ git+https://github.com/mne-tools/mne-python@main"
          "mne-connectivity @ git+https://github.com/mne-tools/mne-connectivity@main"
      - run: pytest
