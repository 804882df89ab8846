name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        debian: ["12", "13"]  # R 4.2 with rpy2 3.5, and R 4.5 with rpy2 3.6
    container: debian:${{ matrix.debian }}
    steps:
      - run: apt-get update -qq && apt-get install -y -qq ca-certificates git make python3
      - uses: actions/checkout@v4
      - run: make test
