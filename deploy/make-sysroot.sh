#!/usr/bin/env bash
# Unpacks the libraries of another architecture into build-ARCH/sysroot. They cannot be installed
# beside this machine's own, since prometheus-cpp's packages displace each other.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh
sysroot=build-${1:?usage: deploy/make-sysroot.sh ARCH}/sysroot
libraries=$(grep -E '^(build|static|test) ' deploy/packages.txt | grep -oE '\S+-dev\b' |
  grep -vx dpkg-dev | paste -sd,)
inputs="$(os_release VERSION_CODENAME) $libraries"
[[ $(cat "$sysroot/complete" 2>/dev/null) != "$inputs" || ! -e $sysroot/DEBIAN/sources ]] || exit 0
rm -rf "$sysroot"
mkdir -p "$sysroot"

# The packages' lists tell dpkg-shlibdeps which package has which library.
# shellcheck disable=SC2016
bootstrap --variant=extract --architectures="$1" --skip=check/qemu,output/dev \
  --include="libc6-dev,libstdc++6,$libraries" --extract-hook='
    mkdir "$1/DEBIAN"
    for deb in "$1"/var/cache/apt/archives/*.deb; do
      dpkg-deb --show --showformat="\${Package} \${source:Package} \${source:Version}\n" "$deb" \
        >>"$1/DEBIAN/sources"
      for list in shlibs symbols; do
        dpkg-deb --info "$deb" $list >>"$1/DEBIAN/$list" 2>/dev/null || true
      done
    done' "$(os_release VERSION_CODENAME)" - | tar -x -C "$sysroot"
[[ -e $sysroot/lib ]] || ln -s usr/lib "$sysroot/lib" # Debian 13 leaves that to the installer
find "$sysroot" -type l -lname '/*' | while read -r link; do
  ln -sfnr "$sysroot$(readlink "$link")" "$link"
done
echo "$inputs" >"$sysroot/complete"
