# Gives a target the sources in the current folder and below it. A unity build compiles each folder
# as one unit, as .ci/lint does, since parsing the libraries' headers is most of the time.
function(rtugate_sources target)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX /node_modules/)
  target_sources(${target} PRIVATE ${sources})
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY "${PROJECT_SOURCE_DIR}")
    string(MAKE_C_IDENTIFIER "${folder}" unit)
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${unit})
  endforeach()
endfunction()

# Makes the static library rtugate_<name> of those sources.
function(rtugate_library name)
  cmake_parse_arguments(PARSE_ARGV 1 links "" "" "PUBLIC;PRIVATE")
  add_library(rtugate_${name} STATIC)
  rtugate_sources(rtugate_${name})
  set_property(GLOBAL APPEND PROPERTY RTUGATE_LIBRARIES rtugate_${name})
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
