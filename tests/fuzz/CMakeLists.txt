foreach(name config map replies requests traffic)
  add_executable(${name}_fuzzer ${name}_fuzzer.cpp)
  target_link_libraries(${name}_fuzzer PRIVATE rtugate_core)
  target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
endforeach()
target_link_libraries(map_fuzzer PRIVATE rtugate_values)
# Without the rest of the front end, which takes long to build.
target_sources(requests_fuzzer PRIVATE "${PROJECT_SOURCE_DIR}/gateway/masters/intake.cpp"
                                       "${PROJECT_SOURCE_DIR}/gateway/masters/request_stream.cpp")
