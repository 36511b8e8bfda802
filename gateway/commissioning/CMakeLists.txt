rtugate_library(commissioning PUBLIC rtugate_core rtugate_ports rtugate_values
                PRIVATE rtugate_monitor asio nlohmann_json::nlohmann_json PkgConfig::serialport)
