name: Bugteam
description: Audits a pull request, fixes what it finds, proves each fix with your tests, and posts one review per loop.
branding:
  icon: check-circle
  color: green

inputs:
  github-token:
    description: Reads the pull request, posts reviews and pushes fixes.
    default: ${{ github.token }}
  model:
    description: PROVIDER/ID, with anthropic, openai, google, azure, bedrock, vertex or compatible. Without one, only the checks and analyzers run.
  model-key:
    description: The model provider's key.
  model-url:
    description: The model server's base URL, ending in /v1.
  mode:
    description: run (audit and fix) or audit. By default a manual start runs, and the configuration decides for an event.
  pr:
    description: The pull request's number or URL. By default, that of the event.
  depth:
    description: auto, fast or full.
  max-loops:
    description: The most audits in one run.
  reproduce:
    description: true lets the validator show findings with tests, and false does not. By default a run does, and an audit does not.
  soft-fail:
    description: If true, blocking findings fail the bugteam check and not this step, unless the check cannot be written.
  order:
    description: Set by the App, when it starts a loop or an audit.
  quick-only:
    description: If true, a command that audits or pushes is only acknowledged, and left to a later job.
outputs:
  pending:
    description: With quick-only, true if a command is left to a later job.
  exit:
    description: converged, needs_human, cap_reached, stuck, cancelled or error. Empty after a lone audit.
  verdict:
    description: ready, ready_with_fixes, not_ready or incomplete.
  report:
    description: The path of the JSON report.

runs:
  using: node24
  main: launch.mjs
