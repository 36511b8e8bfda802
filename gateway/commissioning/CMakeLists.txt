rtugate_library(commissioning PUBLIC rtugate_core rtugate_ports
                PRIVATE nlohmann_json::nlohmann_json PkgConfig::serialport)
