#!/usr/bin/env bash
# Installs what is missing, and builds the package for this release of Debian into build/: for this
# machine, or for the given architecture, arm64 or armhf.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh
umask 022

deploy/install-packages.sh build package
choose_target "$@"
deploy/build.sh "$preset" rtugate
libraries=()
[[ -z $sysroot ]] || libraries=(-l"$sysroot"{,/usr}/lib/"$triplet" -S"$sysroot")
# The release is part of the version, so that the package for a newer one is an upgrade.
version=$(project_version)+$(os_release ID)$(os_release VERSION_ID)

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
gzip -9n <"$work/debian/changelog" >"$root/usr/share/doc/rtugate/changelog.gz"
(
  cd "$work"
  export DEB_HOST_ARCH=$arch
  dpkg-shlibdeps "${libraries[@]}" "$root/usr/bin/rtugate"
  dpkg-gencontrol -P"$root"
  cd "$root"
  find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums
)
rm -f build/rtugate_*_"$arch".deb
dpkg-deb --root-owner-group --build "$root" build
