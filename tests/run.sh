#!/usr/bin/env bash
# Installs what is missing, builds build/rtugate, and runs all the tests.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-packages.sh build demo test
tests/fetch-tools.sh
deploy/build.sh release -DRTUGATE_TESTS=ON
ctest --test-dir build --output-on-failure
