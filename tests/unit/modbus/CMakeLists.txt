rtugate_tests(modbus rtugate_modbus)
