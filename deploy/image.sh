#!/usr/bin/env bash
# Installs what is missing, and makes a container image of an archive of deploy/static.sh. It is
# put beside that, as rtugate-VERSION-image-ARCH.tar.gz, for `docker load`.
set -euo pipefail
if [[ $# != 1 || ! -f $1 || ! $1 =~ -static-(amd64|arm64|armhf)\.tar\.gz$ ]]; then
  echo "usage: deploy/image.sh build/rtugate-VERSION-static-ARCH.tar.gz" >&2
  exit 2
fi
arch=${BASH_REMATCH[1]}
archive=$(realpath "$1")
cd "$(dirname "$0")/.."
source deploy/common.sh

deploy/install-packages.sh image
work=$(mktemp -d)
trap 'as_root rm -rf "$work"' EXIT
mkdir "$work/context"
tar -xpf "$archive" -C "$work/context" --strip-components=1

# Storage of its own, of the kind that needs no mounts. Only Docker's format has health checks.
buildah=(as_root buildah --root "$work/store" --runroot "$work/run" --storage-driver vfs)
"${buildah[@]}" build --quiet --format docker --isolation chroot --pull-never --tag rtugate \
  --platform "linux/${arch/armhf/arm/v7}" "$work/context"
"${buildah[@]}" push --quiet rtugate "docker-archive:$work/image.tar:rtugate:latest"
as_root cat "$work/image.tar" | gzip -n >"${archive%-static-*}-image-$arch.tar.gz"
