# shellcheck shell=bash
# What the scripts share.

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Prints a field of /etc/os-release, such as VERSION_CODENAME.
os_release() {
  sed -n "s/^$1=//p" /etc/os-release | tr -d '"'
}

project_version() {
  sed -n 's/^project(rtugate VERSION \([^ ]*\) .*/\1/p' CMakeLists.txt
}

# Makes a Debian system. Takes mmdebstrap's arguments, and hands on how this machine's apt
# reaches and checks its mirror.
bootstrap() {
  local settings
  mapfile -t settings < <(apt-config dump --no-empty --format='--aptopt=%f "%v"%n' \
    Acquire::http::Proxy Acquire::Check-Valid-Until Acquire::Check-Date)
  as_root mmdebstrap --quiet "${settings[@]}" --dpkgopt=force-unsafe-io "$@"
}

# Gets ready to build for this machine, or for the architecture in the argument. Sets arch, triplet,
# preset, build (the preset's folder) and sysroot (empty for this machine).
# shellcheck disable=SC2034
choose_target() {
  local native
  native=$(dpkg --print-architecture)
  arch=${1:-$native}
  if [[ $arch == "$native" ]]; then
    preset=release build=$PWD/build sysroot=
  elif [[ $arch == arm64 || $arch == armhf ]]; then
    preset=$arch build=$PWD/build-$arch sysroot=$PWD/build-$arch/sysroot
    deploy/install-packages.sh "$arch"
    deploy/make-sysroot.sh "$arch"
  else
    echo "usage: $0 [$native | arm64 | armhf]" >&2
    exit 2
  fi
  triplet=$(dpkg-architecture -a "$arch" -q DEB_HOST_MULTIARCH 2>/dev/null)
}

# Prints the libraries that a package depends on, with commas between them.
libraries_of() {
  dpkg-deb --field "$1" Depends | grep -oE '\blib[^ ,]+' | paste -sd,
}

# Arguments: the folder with the archives and images, and the files of tests/release/ to run.
pytest_as_root() {
  as_root env RTUGATE_RELEASE="$PWD/$1" PYTHONPATH=tests/system \
    /usr/bin/python3 -B -m pytest -q -s -p no:cacheprovider "${@:2}"
}
