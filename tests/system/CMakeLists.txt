# These tests mostly wait, so several share a core.
rtugate_pytest(system "" --numprocesses 3)
