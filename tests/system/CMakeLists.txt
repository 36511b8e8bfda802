rtugate_pytest(system "")
