rtugate_library(config PUBLIC rtugate_modbus PRIVATE nlohmann_json::nlohmann_json)
file(GLOB importer CONFIGURE_DEPENDS mbusd/*.cpp)
target_sources(rtugate_config PRIVATE ${importer})
