rtugate_library(line PUBLIC rtugate_core rtugate_ports)
