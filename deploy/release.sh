#!/usr/bin/env bash
# Builds everything that a release has into build-release/. tests/release.sh then tries it.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh
if (($# > 0)) || [[ $(dpkg --print-architecture) != amd64 ]]; then
  echo "usage: deploy/release.sh, on an amd64 machine" >&2
  exit 2
fi
export RTUGATE_CMAKE_FLAGS=-DCMAKE_UNITY_BUILD=ON

# New roots, so that the libraries have today's fixes, and nothing of an earlier build gets in.
as_root rm -rf --one-file-system build-release build-bookworm build-trixie
mkdir build-release

# The static programs come from Debian 13, whose armhf counts time past 2038.
for arch in amd64 arm64 armhf; do
  deploy/in-root.sh trixie deploy/package.sh $arch
  deploy/in-root.sh trixie deploy/static.sh $arch
done
deploy/in-root.sh trixie deploy/static/library-sources.sh
for arch in amd64 arm64 armhf; do deploy/in-root.sh bookworm deploy/package.sh $arch; done
cp build-{bookworm,trixie}/src/build/rtugate_*.deb build-trixie/src/build/rtugate-*.{tar*,cdx.json} \
  build-release

for archive in build-release/*-static-*.tar.gz; do deploy/image.sh "$archive"; done
cd build-release
sha256sum rtugate* >SHA256SUMS
ls -lh
echo "Built in $((SECONDS / 60)) min $((SECONDS % 60)) s."
