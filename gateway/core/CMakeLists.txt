rtugate_library(core PUBLIC rtugate_config)
file(GLOB parts CONFIGURE_DEPENDS bus/*.cpp device/*.cpp queue/*.cpp)
target_sources(rtugate_core PRIVATE ${parts})
