#!/usr/bin/env bash
# Installs what is missing, and builds the static program for this machine, or for the given
# architecture: arm64 or armhf. It becomes build/rtugate-VERSION-static-ARCH.tar.gz, with a
# list of its libraries beside it.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh
umask 022

deploy/install-packages.sh build static
choose_target "$@"
deploy/build.sh "$preset" rtugate rtugate_whole
system=$sysroot/usr/lib/$triplet
deploy/static/build-libraries.sh "$triplet" "$system"

name=rtugate-$(project_version)-static-$arch
folder=build-static/$name
rm -rf "$folder"
mkdir -p "$folder/relink/libraries" build
cp deploy/static/link.sh "$build/deploy/static/librtugate.a" "$folder/relink"
cp "build-static/$triplet"/*.a "$system"/lib{ssl,crypto,z,zstd}.a "$folder/relink/libraries"
(cd "$folder" && CXX=$triplet-g++ relink/link.sh -B "$system" --sysroot="$sysroot/")
deploy/static/notices.sh "$sysroot" >"$folder/NOTICES"
deploy/static/components.sh "$folder/rtugate" "$sysroot" >"$folder/rtugate.cdx.json"
cp "$folder/rtugate.cdx.json" "build/$name.cdx.json"
cp -r deploy/container/{Dockerfile,compose.yaml} config/examples docs "$folder"
tar -C build-static --owner=0 --group=0 --sort=name -czf "build/$name.tar.gz" "$name"
echo "build/$name.tar.gz"
