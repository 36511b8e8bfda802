#!/usr/bin/env bash
# Builds the packages for arm64 and armhf, and runs the unit tests for both under qemu-user.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-packages.sh cross
for arch in arm64 armhf; do
  deploy/package.sh $arch
  deploy/build.sh $arch
  ctest --test-dir build-$arch --output-on-failure --parallel "$(nproc)"
done
