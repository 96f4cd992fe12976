#!/usr/bin/env bash
# Builds the released commit, has it store data, and checks that this checkout's build takes over. It needs the registry.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
released="$(mktemp -d)"
trap 'rm -rf "$released"' EXIT

git -C "$checkout" archive "${1:-1ae17c3}" | tar -x -C "$released"
(cd "$released" && npm ci --silent --no-audit --no-fund)
cd "$checkout"
npm run --silent build
BUGTEAM_RELEASED_BUILD="$released" npx vitest run test/formats/released.test.ts
