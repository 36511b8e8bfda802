#!/usr/bin/env bash
# Unpacks the libraries of another architecture into build-ARCH/sysroot. They cannot be installed
# beside this machine's own, since prometheus-cpp's packages displace each other.
set -euo pipefail
cd "$(dirname "$0")/.."
sysroot=build-${1:?usage: deploy/make-sysroot.sh ARCH}/sysroot
[[ ! -e $sysroot/complete ]] || exit 0
rm -rf "$sysroot"
mkdir -p "$sysroot"

as_root=()
((EUID == 0)) || as_root=(sudo)
libraries=$(grep -E '^(build|test) ' deploy/packages.txt | grep -oE '\S+-dev\b' | paste -sd,)
# The packages' lists tell dpkg-shlibdeps which package has which library.
# shellcheck disable=SC2016
"${as_root[@]}" mmdebstrap --variant=extract --architectures="$1" --skip=check/qemu,output/dev \
  --include="libc6-dev,libstdc++6,$libraries" --extract-hook='
    mkdir "$1/DEBIAN"
    for deb in "$1"/var/cache/apt/archives/*.deb; do
      for list in shlibs symbols; do
        dpkg-deb --info "$deb" $list >>"$1/DEBIAN/$list" 2>/dev/null || true
      done
    done' bookworm - | tar -x -C "$sysroot"
find "$sysroot" -type l -lname '/*' | while read -r link; do
  ln -sfnr "$sysroot$(readlink "$link")" "$link"
done
touch "$sysroot/complete"
