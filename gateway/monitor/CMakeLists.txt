rtugate_library(monitor PUBLIC rtugate_core rtugate_values
                PRIVATE rtugate_ports nlohmann_json::nlohmann_json PkgConfig::prometheus
                        PkgConfig::microhttpd)

# Builds the status page's files into the library, as raw string literals.
file(GLOB assets CONFIGURE_DEPENDS page/assets/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
foreach(asset IN LISTS assets)
  cmake_path(GET asset FILENAME name)
  file(READ "${asset}" content)
  string(APPEND page_files "      {\"${name}\", R\"asset(${content})asset\"},\n")
endforeach()
configure_file(page/page_files.cpp.in page_files.cpp @ONLY)
target_sources(rtugate_monitor PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/page_files.cpp")
