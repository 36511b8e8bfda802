#!/usr/bin/env bash
# Unpacks Debian's Prometheus and kernel into build-tools/. Installed, they would start a service
# and change how this machine boots.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh
fetched_by() { cat tests/fetch-tools.sh /etc/os-release; }
! cmp -s <(fetched_by) build-tools/fetched-by || exit 0
rm -rf build-tools
mkdir build-tools

as_root apt-get update -q
kernel=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
mapfile -t prometheus < <(apt-cache search --names-only '^prom(etheus|tool)$' | cut -d ' ' -f 1)
(
  cd build-tools
  apt-get download -q "$kernel" "${prometheus[@]}" # Debian 13 has promtool in a package of its own
  for package in prom*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -x --wildcards './usr/bin/prom*'
  done
  dpkg-deb --fsys-tarfile linux-image-*.deb |
    tar -x --wildcards './boot/*' '*/drivers/usb/*' '*/drivers/gpio/*' '*/fs/configfs/*'
  find . -name '*.ko.xz' -exec unxz {} +
  rm ./*.deb
)
fetched_by >build-tools/fetched-by
