# A pushed tag is published. A nightly is published by the schedule, or by hand with the box ticked.
name: Release

on:
  push:
    tags: ["v*", "!v*-nightly.*"]
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:
    inputs:
      publish:
        description: Publish the nightly, and not only build it
        type: boolean
        default: false

permissions:
  contents: read

concurrency:
  group: release-${{ github.ref }}

defaults:
  run:
    shell: bash

env:
  WHICH: ${{ github.event_name == 'push' && format('--tag={0}', github.ref_name) || '--channel=nightly' }}

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    outputs:
      due: ${{ steps.due.outputs.due }}
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
          persist-credentials: false
      - name: Skip a scheduled nightly of a commit that has a release
        id: due
        run: |
          if [ "$GITHUB_EVENT_NAME" != schedule ] || [ -z "$(git tag --points-at HEAD 'v*')" ]; then
            echo due=true >> "$GITHUB_OUTPUT"
          fi
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      - if: steps.due.outputs.due
        run: bash .ci/run

  # Each target is built on its own kind of machine: only there can it be compiled ahead of time, and run.
  build:
    needs: test
    if: needs.test.outputs.due
    strategy:
      matrix:
        include:
          - { target: linux-x64, runner: ubuntu-24.04 }
          - { target: linux-arm64, runner: ubuntu-24.04-arm }
          - { target: darwin-x64, runner: macos-15-intel }
          - { target: darwin-arm64, runner: macos-15 }
          - { target: windows-x64, runner: windows-2025 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      - run: npm ci
      - run: npm run release -- "$WHICH" --target ${{ matrix.target }} --out-dir dist
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: |
            dist/*.skill
            dist/manifest-*.json
          compression-level: 0
          retention-days: 7

  publish:
    needs: build
    if: github.event_name != 'workflow_dispatch' || inputs.publish
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      - run: npm ci
      - uses: actions/download-artifact@v5
        with:
          path: dist
          merge-multiple: true
      - run: gh auth setup-git && npm run release -- "$WHICH" --out-dir dist --no-build --publish
        env:
          GH_TOKEN: ${{ github.token }}
