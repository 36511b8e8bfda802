rtugate_library(masters PUBLIC rtugate_core rtugate_values
                PRIVATE rtugate_ports asio OpenSSL::SSL nlohmann_json::nlohmann_json)
