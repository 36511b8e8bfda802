add_executable(rtugate)
rtugate_sources(rtugate)
target_link_libraries(rtugate PRIVATE rtugate_masters rtugate_line rtugate_monitor
                                      rtugate_commissioning rtugate_simulator asio CLI11::CLI11)
target_compile_definitions(rtugate PRIVATE RTUGATE_VERSION="${PROJECT_VERSION}")

# Builds the demo's map into the program.
set(map_file "${PROJECT_SOURCE_DIR}/config/maps/demo-meter.mbmap.json")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${map_file}")
file(READ "${map_file}" map)
file(CONFIGURE OUTPUT demo_meter_map.cpp @ONLY CONTENT [[
#include "gateway/app/demo_meter.hpp"
const std::string_view rtugate::demo_meter_map = R"map(@map@)map";
]])
target_sources(rtugate PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/demo_meter_map.cpp")
