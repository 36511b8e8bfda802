#!/usr/bin/env bash
# Builds into build-static/TRIPLET/ the libraries that are not taken as Debian built them. It has no
# archive of fmt and prometheus-cpp, and that of libmicrohttpd needs GnuTLS. libserialport is built
# so that it matches the sources that a release ships; where a mirror lacks those, Debian's is taken.
# Usage: deploy/static/build-libraries.sh TRIPLET FOLDER-OF-DEBIANS-LIBRARIES
set -euo pipefail
cd "$(dirname "$0")/../.."
triplet=${1:?usage: deploy/static/build-libraries.sh TRIPLET FOLDER}
system=${2:?usage: deploy/static/build-libraries.sh TRIPLET FOLDER}
out=$PWD/build-static/$triplet
sources=$PWD/build-static/sources
[[ ! $out/libmicrohttpd.a -nt deploy/static/build-libraries.sh ]] || exit 0

if [[ ! -e $sources/complete ]]; then
  rm -rf "$sources"
  deploy/static/fetch-sources.sh "$sources" fmtlib libmicrohttpd
  for file in "$sources"/*.dsc; do dpkg-source --no-check -x "$file" "${file%_*}"; done
  # Upstream's archives alone, since some mirrors lack the rest of these two.
  deploy/static/fetch-sources.sh "$sources" --tar-only prometheus-cpp
  deploy/static/fetch-sources.sh "$sources" --tar-only libserialport ||
    echo "Taking Debian's build of libserialport, whose sources this mirror lacks."
  for file in "$sources"/{prometheus-cpp,libserialport}_*.orig.tar.?z; do
    [[ -e $file ]] || continue
    tar -xf "$file" --one-top-level="${file%_*}" --strip-components=1
  done
  touch "$sources/complete"
fi

rm -rf "$out"
mkdir -p "$out"/{fmt,prometheus,serialport,microhttpd}
flags=(-O2 -fPIE -ffunction-sections -fdata-sections -fstack-protector-strong -D_FORTIFY_SOURCE=2
  -D_FILE_OFFSET_BITS=64 -w)

# Arguments: the library's name, the folder of its headers, and its sources.
archive() (
  cd "$out/$1"
  printf '%s\0' "${@:3}" | xargs -0 -n 1 -P "$(nproc)" nice "$triplet-g++" "${flags[@]}" -I "$2" -c
  "$triplet-ar" rcs "../lib$1.a" ./*.o
)
archive fmt "$sources/fmtlib"/{include,src/format.cc}
core=$sources/prometheus-cpp/core
cp /usr/include/prometheus/detail/core_export.h "$core/include/prometheus/detail" # CMake makes it
archive prometheus "$core"/include "$core"/src/{,detail/}*.cc

# Arguments: the library's name, its folder within the source, and options for configure.
configure_and_make() (
  cd "$out/$1"
  nice "$sources/lib$1/configure" --quiet --host="$triplet" --enable-silent-rules \
    --disable-{shared,dependency-tracking} CFLAGS="${flags[*]}" "${@:3}"
  # The tools are named so that a patched file does not make the build files anew.
  nice make --quiet -j "$(nproc)" -C "$2" {ACLOCAL,AUTOCONF,AUTOHEADER,AUTOMAKE}=true "lib$1.la"
  cp "$2/.libs/lib$1.a" ..
)
if [[ -d $sources/libserialport ]]; then
  configure_and_make serialport .
else
  cp "$system/libserialport.a" "$out"
fi
configure_and_make microhttpd src/microhttpd \
  --disable-{https,doc,examples,curl,bauth,dauth,postprocessor,httpupgrade}
