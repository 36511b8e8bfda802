# librtugate.a: all of the program's own code, for link.sh. It shares the ordinary build's objects.
add_library(rtugate_whole STATIC EXCLUDE_FROM_ALL standalone.cpp)
set_target_properties(rtugate_whole PROPERTIES OUTPUT_NAME rtugate)
target_link_libraries(rtugate_whole PRIVATE OpenSSL::Crypto)
get_property(libraries GLOBAL PROPERTY RTUGATE_LIBRARIES)
foreach(part rtugate ${libraries})
  target_sources(rtugate_whole PRIVATE $<TARGET_OBJECTS:${part}>)
endforeach()
