rtugate_library(commissioning PUBLIC rtugate_line PRIVATE nlohmann_json::nlohmann_json
                                                          PkgConfig::serialport)
