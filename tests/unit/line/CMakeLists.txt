rtugate_tests(line rtugate_line)
