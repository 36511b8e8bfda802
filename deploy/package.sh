#!/usr/bin/env bash
# Installs what is missing, and builds build/rtugate_VERSION_ARCH.deb for this machine, or for the
# given architecture: arm64 or armhf.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

native=$(dpkg --print-architecture)
arch=${1:-$native}
deploy/install-packages.sh build package
libraries=()
if [[ $arch == "$native" ]]; then
  build=$PWD/build
  cmake --preset release
elif [[ $arch == arm64 || $arch == armhf ]]; then
  build=$PWD/build-$arch
  deploy/install-packages.sh "$arch"
  deploy/make-sysroot.sh "$arch"
  cmake --preset "$arch"
  triplet=$(dpkg-architecture -a "$arch" -q DEB_HOST_MULTIARCH 2>/dev/null)
  libraries=(-l"$build/sysroot"{,/usr}/lib/"$triplet" -S"$build/sysroot")
else
  echo "usage: deploy/package.sh [$native | arm64 | armhf]" >&2
  exit 2
fi
cmake --build "$build" --target rtugate --parallel "$(nproc)"
version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$build/CMakeCache.txt")

# dpkg's tools work in a folder that has debian/control and debian/changelog.
work=$build/package
root=$work/debian/rtugate
rm -rf "$work"
mkdir -p "$root/DEBIAN" build
DESTDIR=$root cmake --install "$build" --prefix /usr --strip >/dev/null
gzip -9n "$root"/usr/share/man/man*/*
cp deploy/debian/control "$work/debian"
install -m 755 deploy/debian/{postinst,prerm,postrm} "$root/DEBIAN"
install -D -m 644 deploy/debian/logrotate "$root/etc/logrotate.d/rtugate"
find "$root/etc" -type f -printf '/etc/%P\n' >"$root/DEBIAN/conffiles"
printf 'rtugate (%s) stable; urgency=medium\n\n  * Built from source.\n\n -- %s  %s\n' "$version" \
  "$(sed -n 's/^Maintainer: //p' deploy/debian/control)" "$(date -R)" >"$work/debian/changelog"
(
  cd "$work"
  export DEB_HOST_ARCH=$arch DEB_BUILD_ARCH=$native
  dpkg-shlibdeps "${libraries[@]}" "$root/usr/bin/rtugate"
  dpkg-gencontrol -P"$root"
  cd "$root"
  find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums
)
dpkg-deb --root-owner-group --build "$root" build
