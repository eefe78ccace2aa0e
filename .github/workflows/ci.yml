# This file has not been run on a hosted service. `.ci/run`, which does all the work, is run on Debian 12.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"  # Each Monday.
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      # Debian, since Ubuntu's chromium is a snap. Python 3.11 is the oldest that marasca supports.
      image: python:3.11-bookworm
      options: --init  # The tests kill processes, which something must reap.
    steps:
      - uses: actions/checkout@v4
      - name: Replace the pinned dependencies by the newest
        if: github.event_name == 'schedule'
        run: make lock && cat envs/requirements.lock
      # Tests on data that cannot be shipped are skipped, since MARASCA_DATA is not set.
      - run: .ci/run
      - run: make test-slow
