# Runs these files of the current folder with Debian's own interpreter, which has Debian's packages.
# Further arguments are for pytest.
function(rtugate_pytest suite files)
  add_test(NAME ${suite}
           COMMAND /usr/bin/python3 -B -m pytest -q -p no:cacheprovider ${ARGN} ${suite}/${files}
           WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}/tests")
  set_tests_properties(${suite} PROPERTIES LABELS ${suite} TIMEOUT 1800
                                           ENVIRONMENT "RTUGATE_BUILD=${PROJECT_BINARY_DIR}")
endfunction()

# CTest keeps this order, so the suites that take seconds fail before those that take minutes.
add_subdirectory(unit)
if(CMAKE_CROSSCOMPILING)
  return()
endif()
add_subdirectory(tools)
add_subdirectory(system)
add_subdirectory(guest)
