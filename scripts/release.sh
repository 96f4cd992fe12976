#!/usr/bin/env bash
# Tags HEAD plus the built dist/ as vX.Y.Z, and moves vX there. No branch moves, and nothing is pushed.
set -euo pipefail

tag="v$(node -p 'require("./package.json").version')"
test -f dist/action.js || { echo "dist/ is missing. Run npm run build first." >&2; exit 2; }

scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
export GIT_INDEX_FILE="$scratch/index"
git read-tree HEAD
git add --force dist
commit="$(git -c user.name=Bugteam -c user.email=bugteam@noreply.invalid \
  commit-tree -p HEAD -m "Release $tag" "$(git write-tree)")"
git tag "$tag" "$commit"
git tag --force "${tag%%.*}" "$commit"
