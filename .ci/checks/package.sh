#!/usr/bin/env bash
# Installs Keyward outside the checkout, from `npm pack` and from a git URL (which holds only what is committed).
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cd "$checkout"
tarball=$scratch/$(npm pack --silent --pack-destination "$scratch")
if tar -tzf "$tarball" | grep -Ev '^package/(dist/[^.]|package.json$|README.md$|LICENSE)'; then
  echo 'The package holds the files above, and should not.' >&2
  exit 1
fi

# One project for both, which spares one compilation of better-sqlite3.
cp -r .ci/consumer "$scratch/consumer"
cd "$scratch/consumer"
for source in "$tarball" "git+file://$checkout#$(git -C "$checkout" rev-parse HEAD)"; do
  echo "Installing from $source"
  rm -rf node_modules/keyward data out
  npm install --no-audit --no-fund --loglevel=error "$source"
  npx --no tsc
  node check.js
done
