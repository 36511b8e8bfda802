rtugate_pytest(guest test_real_drivers.py)
