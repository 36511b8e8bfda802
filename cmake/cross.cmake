# Cross-compiles with Debian's compiler for RTUGATE_TRIPLET, against the libraries that
# deploy/make-sysroot.sh has unpacked into CMAKE_SYSROOT. Tests run under qemu-user.
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES RTUGATE_TRIPLET)
string(REGEX MATCH "^[^-]+" CMAKE_SYSTEM_PROCESSOR "${RTUGATE_TRIPLET}")
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_CXX_COMPILER "${RTUGATE_TRIPLET}-g++")
set(CMAKE_CXX_FLAGS_INIT -Wno-psabi) # notes on a change that g++ 7 made
set(CMAKE_CROSSCOMPILING_EMULATOR "qemu-${CMAKE_SYSTEM_PROCESSOR}" -L "${CMAKE_SYSROOT}")
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
foreach(kind LIBRARY INCLUDE PACKAGE)
  set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()
set(ENV{PKG_CONFIG_SYSROOT_DIR} "${CMAKE_SYSROOT}")
set(ENV{PKG_CONFIG_LIBDIR}
    "${CMAKE_SYSROOT}/usr/lib/${RTUGATE_TRIPLET}/pkgconfig:${CMAKE_SYSROOT}/usr/share/pkgconfig")
add_compile_definitions(_FILE_OFFSET_BITS=64) # or armhf fails on large files and inode numbers
