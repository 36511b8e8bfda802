#!/usr/bin/env bash
# Installs what is missing, builds build/rtugate, and starts the demo with the given arguments.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-packages.sh build demo
deploy/build.sh release rtugate
exec build/rtugate demo "$@"
