# The GitHub App's manifest. `bugteam serve` submits it when it is started with no credentials.
name: Bugteam
description: Audits pull requests, fixes what it finds, and proves each fix with the project's own tests.
public: false

default_events:
  - pull_request
  - issue_comment
  - pull_request_review_comment
  - check_run
  - check_suite
  - merge_group

default_permissions:
  metadata: read
  contents: write # read code, push fixes, resolve threads
  pull_requests: write # reviews and comments
  checks: write # the bugteam check
  actions: write # start, follow and cancel the loop's workflow
  issues: write # /bugteam defer, and GitHub sends comments only to Apps that may read issues
  statuses: read # whether a set is green before it merges
  merge_queues: read # the merge_group event
