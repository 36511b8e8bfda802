rtugate_tests(core rtugate_core)
