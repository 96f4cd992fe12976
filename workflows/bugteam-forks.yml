# Copy this file to .github/workflows/bugteam-forks.yml, and put your copy of Bugteam in place of YOUR_ORG/bugteam.
# It reviews pull requests from forks with your model, at your cost. Their code is read and never run.
# This job has your secrets: add no step that checks out, installs or builds the pull request.
name: Bugteam for forks

on:
  pull_request_target:
    types:
      - opened
      - reopened
      - ready_for_review
      - synchronize
      - edited
      - labeled
      - unlabeled

permissions: {}

jobs:
  audit:
    if: >-
      github.event.pull_request.head.repo.full_name != github.repository &&
      (github.event.action != 'edited' || github.event.changes.base)
    runs-on: ubuntu-latest
    timeout-minutes: 30
    concurrency:
      group: bugteam-${{ github.event.pull_request.number }}
      queue: max # remove this line on GitHub Enterprise Server
    permissions:
      contents: write # resolve threads
      pull-requests: write # post reviews
      checks: write # the bugteam check
      statuses: write # the same verdict, where a re-run cannot hide it
      issues: read # linked issues
    steps:
      - uses: YOUR_ORG/bugteam/action@v0
        with:
          model: ${{ vars.BUGTEAM_MODEL }}
          model-key: ${{ secrets.BUGTEAM_MODEL_KEY }}
          model-url: ${{ vars.BUGTEAM_MODEL_URL }}
          mode: audit
          soft-fail: true
