# What `cmake --install` puts where. The Debian package is made from the same.
include(GNUInstallDirs)
add_subdirectory(static)

find_program(LOWDOWN lowdown REQUIRED)
function(manual_page source name section summary)
  set(page "${CMAKE_CURRENT_BINARY_DIR}/${name}.${section}")
  add_custom_command(
    OUTPUT "${page}"
    COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/make-man-page.sh" "${PROJECT_SOURCE_DIR}/${source}"
            "${page}" "${summary}" "rtugate ${PROJECT_VERSION}"
    DEPENDS "${PROJECT_SOURCE_DIR}/${source}" make-man-page.sh
    VERBATIM)
  add_custom_target(${name}.${section}-page DEPENDS "${page}")
  add_dependencies(rtugate ${name}.${section}-page)
  install(FILES "${page}" DESTINATION "${CMAKE_INSTALL_MANDIR}/man${section}")
endfunction()
manual_page(docs/commands.md rtugate 1 "${PROJECT_DESCRIPTION}")
manual_page(docs/configuration.md rtugate.json 5 "the configuration of rtugate")

install(TARGETS rtugate)
install(FILES system/rtugate.sysusers DESTINATION lib/sysusers.d RENAME rtugate.conf)
install(FILES system/60-rtugate.rules DESTINATION lib/udev/rules.d)
install(FILES system/completion.bash DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions"
        RENAME rtugate)
install(FILES ../README.md ../CONTRIBUTING.md DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(DIRECTORY ../docs ../config/examples ../config/maps DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(FILES ../config/rtugate.schema.json DESTINATION "${CMAKE_INSTALL_DATADIR}/rtugate")
install(DIRECTORY prometheus grafana DESTINATION "${CMAKE_INSTALL_DATADIR}/rtugate"
        PATTERN "*_test.yml" EXCLUDE)

configure_file(install-service.cmake.in install-service.cmake @ONLY)
install(SCRIPT "${CMAKE_CURRENT_BINARY_DIR}/install-service.cmake")
