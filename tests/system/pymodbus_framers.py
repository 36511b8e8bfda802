"""What pymodbus calls each framing: Debian 12 has version 3.0, and Debian 13 has 3.8."""

import pymodbus

IS_OLD = not hasattr(pymodbus, "FramerType")
if IS_OLD:
    from pymodbus.transaction import ModbusAsciiFramer, ModbusRtuFramer, ModbusSocketFramer
    FRAMERS = {"rtu": ModbusRtuFramer, "ascii": ModbusAsciiFramer, "mbap": ModbusSocketFramer}
else:
    FRAMERS = {"rtu": pymodbus.FramerType.RTU, "ascii": pymodbus.FramerType.ASCII,
               "mbap": pymodbus.FramerType.SOCKET}
