#!/usr/bin/env bash
# Installs what is missing, builds build/rtugate, and starts the demo with the given arguments.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-packages.sh build demo
cmake --preset release
cmake --build --preset release --target rtugate --parallel "$(nproc)"
exec build/rtugate demo "$@"
