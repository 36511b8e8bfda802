add_subdirectory(unit)
if(CMAKE_CROSSCOMPILING)
  return()
endif()
add_subdirectory(tools)

# Debian's own interpreter, since it is the one that has Debian's packages.
set(system_files system)
set(guest_files guest/test_real_drivers.py)
foreach(suite system guest)
  add_test(NAME ${suite} COMMAND /usr/bin/python3 -B -m pytest -q -p no:cacheprovider
                                 ${${suite}_files}
           WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
  set_tests_properties(${suite} PROPERTIES LABELS ${suite} TIMEOUT 1800
                                           ENVIRONMENT "RTUGATE_BUILD=${PROJECT_BINARY_DIR}")
endforeach()
