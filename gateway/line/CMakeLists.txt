rtugate_library(line PUBLIC rtugate_core PRIVATE asio PkgConfig::serialport PkgConfig::gpiod)
