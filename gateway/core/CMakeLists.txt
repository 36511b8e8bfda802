rtugate_library(core PUBLIC rtugate_config)
