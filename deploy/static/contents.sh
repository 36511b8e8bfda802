# shellcheck shell=bash
# The Debian packages that the static program has code from.
packages=(libc6-dev "libstdc++-$(g++ -dumpversion)-dev" libssl-dev libserialport-dev
  libmicrohttpd-dev prometheus-cpp-dev libfmt-dev libasio-dev nlohmann-json3-dev libcli11-dev
  zlib1g-dev libzstd-dev)

# Prints the source package of each, and its version. Argument: the sysroot, if the build had one.
sources_of_packages() {
  local package
  for package in "${packages[@]}"; do
    { [[ -n $1 ]] && grep "^$package " "$1/DEBIAN/sources" | cut -d' ' -f2-; } ||
      dpkg-query -W -f '${source:Package} ${source:Version}\n' "$package" | uniq
  done
}
