rtugate_library(monitor PUBLIC rtugate_core PRIVATE nlohmann_json::nlohmann_json
                                                    PkgConfig::prometheus PkgConfig::microhttpd)
