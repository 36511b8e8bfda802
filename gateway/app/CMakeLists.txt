add_executable(rtugate)
rtugate_sources(rtugate)
target_link_libraries(rtugate PRIVATE rtugate_masters rtugate_line rtugate_monitor
                                      rtugate_commissioning rtugate_simulator asio CLI11::CLI11)
target_compile_definitions(rtugate PRIVATE RTUGATE_VERSION="${PROJECT_VERSION}")
