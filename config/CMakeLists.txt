rtugate_library(config PUBLIC rtugate_modbus PRIVATE nlohmann_json::nlohmann_json)
