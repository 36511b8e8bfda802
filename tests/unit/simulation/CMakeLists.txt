rtugate_tests(simulation rtugate_masters rtugate_simulator)
# Its time goes into running, not compiling.
target_compile_options(simulation_tests PRIVATE -O1)
