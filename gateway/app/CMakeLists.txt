file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(rtugate ${sources})
target_link_libraries(rtugate PRIVATE rtugate_network rtugate_line rtugate_monitor
                                      rtugate_commissioning rtugate_simulator asio CLI11::CLI11
                                      PkgConfig::systemd)
set_source_files_properties(main.cpp serve.cpp
                            PROPERTIES COMPILE_DEFINITIONS RTUGATE_VERSION="${PROJECT_VERSION}")
