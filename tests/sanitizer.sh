#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UndefinedBehaviorSanitizer, or under ThreadSanitizer.
set -euo pipefail
cd "$(dirname "$0")/.."

case ${1:-} in
  asan)
    export RTUGATE_SEEDS=5
    suites=(--label-exclude guest)
    ;;
  tsan) # without the tests of the commands that have one thread
    export PYTEST_ADDOPTS="-k 'not (test_import_mbusd or test_install or test_reference)'"
    suites=(--label-regex system)
    ;;
  *)
    echo "usage: tests/sanitizer.sh asan|tsan" >&2
    exit 2
    ;;
esac
deploy/install-packages.sh build demo test
tests/fetch-tools.sh
deploy/build.sh "$1"
ctest --test-dir "build-$1" --output-on-failure "${suites[@]}"
