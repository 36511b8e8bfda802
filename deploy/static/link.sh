#!/bin/sh
# Links the static program ./rtugate from the archives in this script's folder. To use a library of
# your own, put its archive in the place of the one here. For a C library of your own, pass
# -B FOLDER, naming the folder with libc.a and crt1.o. CXX names the compiler; see ../NOTICES.
set -eu
here=$(dirname "$0")
compiler=${CXX:-g++}

# g++ cannot yet link a static program for 32-bit ARM that loads at a random address. Where it
# can, packed relocations save 0.7 MB of memory.
case $($compiler -dumpmachine) in
  arm*) static=-static ;;
  *) static="-static-pie -Wl,-z,pack-relative-relocs" ;;
esac
# The linker warns of dlopen and of name lookups; deploy/static/standalone.cpp sees to those.
# shellcheck disable=SC2086
exec $compiler $static "$@" -s -o rtugate -pthread -Wl,--gc-sections,-z,relro,-z,now \
  -Wl,--whole-archive "$here/librtugate.a" -Wl,--no-whole-archive \
  -Wl,--start-group "$here"/libraries/*.a -Wl,--end-group
