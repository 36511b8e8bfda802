rtugate_tests(ports rtugate_ports)
