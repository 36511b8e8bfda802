rtugate_tests(config rtugate_config nlohmann_json::nlohmann_json)
