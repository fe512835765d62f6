name: Publish
on:
  release:
    types: [published]
permissions:
  contents: read
jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - name: Require FreeSurfer's licence
        run: |
          licence=mne_rest/head/data/FREESURFER_LICENSE.txt
          if ! grep -qi "General Hospital" $licence || [ "$(wc -w < $licence)" -lt 500 ]; then
            echo "::error::$licence is missing or not whole. See Releasing in docs/contributing.md."
            exit 1
          fi
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: pip install build && python -m build
      - uses: actions/upload-artifact@v7
        with:
          name: dist
          path: dist
  publish:
    needs: build
    runs-on: ubuntu-latest
    environment: pypi
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          name: dist
          path: dist
      - uses: pypa/gh-action-pypi-publish@release/v1
