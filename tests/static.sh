#!/usr/bin/env bash
# Builds the static program and its image, and tries them in a bare root and under runc.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh

deploy/install-packages.sh build demo test runc
deploy/build.sh release -DRTUGATE_TESTS=ON simulated-bus
deploy/static.sh
deploy/image.sh "build/rtugate-$(project_version)-static-amd64.tar.gz"
pytest_as_root build tests/release/test_{static,image}.py
