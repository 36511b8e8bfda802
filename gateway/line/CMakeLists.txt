rtugate_library(line PUBLIC rtugate_core PRIVATE Threads::Threads PkgConfig::serialport PkgConfig::gpiod)
