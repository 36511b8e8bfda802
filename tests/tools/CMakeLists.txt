pkg_check_modules(libmodbus REQUIRED IMPORTED_TARGET libmodbus)

add_executable(simulated-bus simulated_bus.cpp)
target_link_libraries(simulated-bus PRIVATE rtugate_simulator nlohmann_json::nlohmann_json)

add_executable(libmodbus-peer libmodbus_peer.cpp)
target_link_libraries(libmodbus-peer PRIVATE PkgConfig::libmodbus)

add_executable(old-gpio-kernel old_gpio_kernel.cpp)

add_executable(light-plant light_plant.cpp)
target_link_libraries(light-plant PRIVATE rtugate_simulator)
