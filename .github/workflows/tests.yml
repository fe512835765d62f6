name: Tests
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        versions: [oldest, newest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.versions == 'oldest' && '3.11' || '3.13' }}
      - run: pip install build && python -m build --wheel
      - name: Install the wheel
        run: >-
          pip install "$(echo dist/*.whl)[test]"
          ${{ matrix.versions == 'oldest' && '--constraint .ci/oldest.txt' || '' }}
      - run: pytest -m ""
