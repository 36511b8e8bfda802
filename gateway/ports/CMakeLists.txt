rtugate_library(ports PUBLIC rtugate_config rtugate_threads
                PRIVATE Threads::Threads PkgConfig::serialport)

# The kernel's termios clashes with the C library's.
set_source_files_properties(terminal.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
