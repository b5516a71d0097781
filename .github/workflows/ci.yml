name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  checks:
    runs-on: ubuntu-latest
    # Debian's own Chromium and aarch64 packages are what .ci/run installs.
    container: python:3.11-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        id: newest
        with:
          python-version: "3.13"
          update-environment: false
      - run: |
          git config --global --add safe.directory "$PWD"
          PATH="$PATH:$(dirname '${{ steps.newest.outputs.python-path }}')" bash .ci/run
