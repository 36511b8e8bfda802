rtugate_library(modbus PUBLIC rtugate_base)
