rtugate_library(monitor PUBLIC rtugate_core PRIVATE nlohmann_json::nlohmann_json
                                                    PkgConfig::prometheus PkgConfig::microhttpd)

# The status page is built into the binary.
foreach(kind html css js)
  set(file "${CMAKE_CURRENT_SOURCE_DIR}/page/status.${kind}")
  file(READ "${file}" page_${kind})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${file}")
endforeach()
configure_file(page/files.hpp.in page_files.hpp @ONLY)
target_include_directories(rtugate_monitor SYSTEM PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
