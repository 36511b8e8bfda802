#!/usr/bin/env bash
# Builds the armhf program, and tests its direction control on two ARM boards under qemu.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh

deploy/install-packages.sh build boards
choose_target armhf
deploy/build.sh armhf rtugate

# Debian's kernel and busybox for armhf, through package lists that leave this machine's alone.
if [[ ! -e build-boards/complete ]]; then
  rm -rf build-boards
  mkdir -p build-boards/apt/partial
  (
    cd build-boards
    touch apt/status
    armhf=(-o APT::Architecture=armhf -o APT::Architectures=armhf -o Dir::Cache="$PWD/apt"
      -o Dir::State::lists="$PWD/apt" -o Dir::State::status="$PWD/apt/status")
    apt-get "${armhf[@]}" update -q
    kernel=$(apt-cache "${armhf[@]}" depends linux-image-armmp |
      awk '/Depends: linux-image/ { print $2 }')
    apt-get "${armhf[@]}" download -q busybox-static "$kernel"
    dpkg-deb --extract busybox-static_*.deb .
    dpkg-deb --fsys-tarfile linux-image-*.deb |
      tar -x --wildcards './boot/*' '*/drivers/gpio/*' '*/imx6ul-14x14-evk.dtb'
    find . -name '*.ko.xz' -exec unxz {} +
    rm -r apt ./*.deb
    touch complete
  )
fi
RTUGATE_BUILD=${RTUGATE_BUILD:-$build} /usr/bin/python3 -B -m pytest -q -p no:cacheprovider \
  tests/guest/test_boards.py
