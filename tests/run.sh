#!/usr/bin/env bash
# Installs what is missing, builds build/rtugate, and runs all the tests.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-packages.sh build demo test
tests/fetch-tools.sh
cmake --preset release -DRTUGATE_TESTS=ON
cmake --build --preset release --parallel "$(nproc)"
ctest --test-dir build --output-on-failure
