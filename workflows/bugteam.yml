# Copy this file to .github/workflows/bugteam.yml, and put your copy of Bugteam in place of YOUR_ORG/bugteam.
name: Bugteam

on:
  pull_request:
    types:
      - opened
      - reopened
      - ready_for_review
      - synchronize
      - edited
      - labeled
      - unlabeled
  issue_comment:
    types: [created]
  pull_request_review_comment:
    types: [created]
  merge_group:
  workflow_dispatch:
    inputs:
      pr:
        description: Pull request number
        required: true
      mode:
        description: Audit and fix, or only audit
        type: choice
        options: [run, audit]
        default: run

permissions: {}

jobs:
  # Outside the queue, so that a command is answered at once and `/bugteam stop` does not wait for what it stops.
  answer:
    if: >-
      contains(github.event.comment.body, '/bugteam') && github.event.comment.user.type != 'Bot' &&
      (github.event.issue.pull_request || github.event.pull_request)
    runs-on: ubuntu-latest
    timeout-minutes: 15
    concurrency:
      group: bugteam-comment-${{ github.event.comment.id }}
    permissions:
      contents: write # resolve threads, and the branch of /bugteam learn
      pull-requests: write # react and reply
      checks: write # update the check after a dismissal
      statuses: write # and the commit status
      issues: write # /bugteam defer
    outputs:
      pending: ${{ steps.answer.outputs.pending }}
    steps:
      - id: answer
        uses: YOUR_ORG/bugteam/action@v0
        with:
          quick-only: true
          model: ${{ vars.BUGTEAM_MODEL }}
          model-key: ${{ secrets.BUGTEAM_MODEL_KEY }}
          model-url: ${{ vars.BUGTEAM_MODEL_URL }}

  work:
    needs: answer
    # Of all edits, only a new base needs a new audit. A fork has no check, so a skipped job would hide its result.
    if: >-
      ${{ !cancelled() && (!github.event.comment || needs.answer.outputs.pending == 'true') &&
      (github.event.action != 'edited' || github.event.changes.base ||
      github.event.pull_request.head.repo.full_name != github.repository) }}
    runs-on: ubuntu-latest
    timeout-minutes: 75
    concurrency:
      # A fork's read-only job writes nothing, and must not push a job that does out of the queue.
      group: >-
        bugteam-${{ github.event.pull_request.number || github.event.issue.number || inputs.pr || github.sha }}${{
        github.event_name == 'pull_request' && github.event.pull_request.head.repo.full_name != github.repository && '-fork' || '' }}
      queue: max # remove this line on GitHub Enterprise Server
    permissions:
      contents: write # push fixes and resolve threads
      pull-requests: write # post reviews and replies
      checks: write # the bugteam check
      statuses: write # the same verdict, where a re-run cannot hide it
      actions: read # /bugteam merge judges each workflow's newest run
      issues: read # linked issues
    # If your tests need services, such as a database, add `services:` here.
    steps:
      - name: Set up the sandbox
        if: runner.os == 'Linux' && runner.environment == 'github-hosted'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq bubblewrap
          # AppArmor would keep bubblewrap from making user namespaces.
          sudo sysctl -e -w kernel.apparmor_restrict_unprivileged_userns=0
          bwrap --unshare-pid --ro-bind / / --proc /proc true
      # Install your toolchain here.
      - uses: YOUR_ORG/bugteam/action@v0
        with:
          model: ${{ vars.BUGTEAM_MODEL }}
          model-key: ${{ secrets.BUGTEAM_MODEL_KEY }}
          model-url: ${{ vars.BUGTEAM_MODEL_URL }}
          pr: ${{ inputs.pr }}
          mode: ${{ inputs.mode }}
          soft-fail: true # findings fail the bugteam check, which a dismissal can turn green
