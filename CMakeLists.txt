cmake_minimum_required(VERSION 3.25)
project(rtugate VERSION 0.1.0 DESCRIPTION "Modbus TCP-to-RTU gateway" LANGUAGES CXX)

option(RTUGATE_TESTS "Build the tests and the tools that they use" ON)
option(RTUGATE_FUZZERS "Build the libFuzzer targets, with clang" OFF)

include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

# Dependencies run one way, from the bottom of this list to its top.
add_subdirectory(common/base)
add_subdirectory(common/modbus)
add_subdirectory(common/simulator)
add_subdirectory(config)
add_subdirectory(gateway/core)
add_subdirectory(gateway/network)
add_subdirectory(gateway/line)
add_subdirectory(gateway/monitor)
add_subdirectory(gateway/app)

if(RTUGATE_FUZZERS)
  add_subdirectory(tests/fuzz)
endif()
if(RTUGATE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
