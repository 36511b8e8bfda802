rtugate_library(threads PUBLIC rtugate_base PRIVATE Threads::Threads)
