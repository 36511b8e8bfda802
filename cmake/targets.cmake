# Makes the static library rtugate_<name> of the sources in the current folder.
function(rtugate_library name)
  cmake_parse_arguments(PARSE_ARGV 1 links "" "" "PUBLIC;PRIVATE")
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_library(rtugate_${name} STATIC ${sources})
  target_include_directories(rtugate_${name} PUBLIC "${PROJECT_SOURCE_DIR}")
  target_link_libraries(rtugate_${name} PUBLIC ${links_PUBLIC} PRIVATE ${links_PRIVATE})
endfunction()

# Makes the GoogleTest program <name>_tests of the sources in the current folder. They are compiled
# as one unit and without optimisation, since GoogleTest's headers are most of their build time.
function(rtugate_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name}_tests ${sources})
  set_target_properties(${name}_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(${name}_tests PRIVATE -O0 -U_FORTIFY_SOURCE)
  target_link_libraries(${name}_tests PRIVATE ${ARGN} GTest::gtest_main GTest::gmock)
  add_test(NAME ${name} COMMAND ${name}_tests WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES TIMEOUT 300)
endfunction()
