#!/usr/bin/env bash
# The report's tests need a Chromium.
set -euo pipefail
cd "$(dirname "$0")/.."
for name in chromium google-chrome; do
  ! command -v $name >/dev/null || exit 0
done
if grep -qs '^ID=debian' /etc/os-release; then
  as_root=()
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  echo "Installing Chromium, for the tests of the report."
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium >/dev/null
else
  # Ubuntu's own Chromium is a snap, which does not run in a container.
  .venv/bin/python -m playwright install --with-deps chromium
fi
