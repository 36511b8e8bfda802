find_package(rapidcheck REQUIRED)
rtugate_tests(properties rtugate_masters rtugate_simulator rapidcheck)
set_tests_properties(properties PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1 max_success=300")
