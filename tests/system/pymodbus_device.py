"""A pymodbus device at address 1. Arguments: the framing, and a TCP port or a path."""

import signal
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartSerialServer, StartTcpServer
from pymodbus_framers import FRAMERS

signal.alarm(300)
framing, place = sys.argv[1:]
framer = FRAMERS[framing]
device = ModbusSlaveContext(hr=ModbusSequentialDataBlock(1, [0] * 256))  # it counts from 1
context = ModbusServerContext({1: device}, single=False)
if place.isdigit():
    StartTcpServer(context=context, framer=framer, address=("127.0.0.1", int(place)))
else:
    StartSerialServer(context=context, framer=framer, port=place)
