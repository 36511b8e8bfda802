#!/usr/bin/env bash
# Tries what deploy/release.sh has left in build-release/.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/common.sh
if [[ ! -e build-release/SHA256SUMS ]]; then
  echo "There is no release to try: run deploy/release.sh first." >&2
  exit 2
fi

deploy/install-packages.sh build demo test runc root release
deploy/build.sh release -DRTUGATE_TESTS=ON simulated-bus

# Each package, with no more than the libraries that it asks for.
root=$PWD/build-bare
for package in build-release/*.deb; do
  arch=$(dpkg-deb --field "$package" Architecture)
  [[ $package == *+debian12_* ]] && codename=bookworm || codename=trixie
  as_root rm -rf --one-file-system "$root"
  bootstrap --variant=extract --architectures="$arch" --skip=check/qemu \
    --include="$(libraries_of "$package")" "$codename" "$root"
  as_root dpkg-deb --extract "$package" "$root"
  [[ -e $root/lib ]] || as_root ln -s usr/lib{,64} "$root"
  emulator=$(dpkg-architecture -a "$arch" -q DEB_HOST_GNU_CPU 2>/dev/null)
  as_root cp "/usr/bin/qemu-$emulator-static" "$root/qemu"
  [[ $(as_root chroot "$root" /qemu /usr/bin/rtugate --version) == "rtugate $(project_version)" ]]
  tests/lintian.sh "$package"
  echo "$package runs"
done
as_root rm -rf --one-file-system "$root"

pytest_as_root build-release tests/release
