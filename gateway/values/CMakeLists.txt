rtugate_library(values PUBLIC rtugate_config PRIVATE nlohmann_json::nlohmann_json)
