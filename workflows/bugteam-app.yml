# For repositories that have the Bugteam App, which starts this workflow for each loop,
# and with `reproduce: true` for each audit.
# Copy it to .github/workflows/bugteam-app.yml, and put your copy of Bugteam in place of YOUR_ORG/bugteam.
name: Bugteam loop
run-name: Bugteam loop ${{ inputs.pr }} ${{ inputs.dispatch }}

on:
  workflow_dispatch:
    inputs:
      pr:
        description: Set by the App
        required: true
      dispatch:
        description: Set by the App
        required: true
      order:
        description: Set by the App
        required: true

permissions: {}

jobs:
  loop:
    runs-on: ubuntu-latest
    timeout-minutes: 75
    # Without it, the job's OIDC token would have the default branch's subject, which cloud roles often trust.
    environment: bugteam
    concurrency:
      group: bugteam-${{ inputs.pr }}
      queue: max # remove this line on GitHub Enterprise Server
    permissions:
      id-token: write # traded with the App for its token
      # If the run cannot reach the App, it needs contents and pull-requests with write, and issues with read.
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
          order: ${{ inputs.order }}
          soft-fail: true # findings fail the bugteam check, not the default branch's commit
