rtugate_library(network PUBLIC rtugate_core PRIVATE asio OpenSSL::SSL nlohmann_json::nlohmann_json)
