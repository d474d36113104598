"""One core, DMA, memory and peripherals around the top, all pausing at random."""

import json
import logging
import os
import random

import cocotb
import cores
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiBus, AxiLiteBus, AxiLiteSlave, AxiMaster, AxiSlaveRead, AxiSlaveWrite
from cores import Access

DESIGN = json.loads(os.environ["DESIGN"])
WORD = DESIGN["word_bytes"]
LINE = DESIGN["line_bytes"]
UNCACHED = 0x8000
WINDOW = DESIGN["core.window_base"]
COMMAND, FENCE = WINDOW + 0x28, 2
ACQUIRE, RELEASE = 0x10, 0x20

test = cocotb.test(timeout_time=100, timeout_unit="us")


def now_and_then():
    while True:
        yield from [False] * random.randint(1, 6) + [True] * random.choice([0, 1, 1, 2, 7])


def until(*valids):
    """A receiver that gives READY only once it has seen all these VALIDs, as AXI allows."""
    while True:
        yield not all(valid.value == 1 for valid in valids)


def word_at(data, address):
    return int.from_bytes(data[address : address + WORD], "little")


class Store:
    """Bytes behind a cocotbext subordinate, which answers SLVERR where they raise."""

    def __init__(self):
        self.data = bytearray(random.randbytes(0x10000))
        self.broken = range(0)
        self.accesses = 0

    def touch(self, address, length):
        self.accesses += 1
        if address < self.broken.stop and self.broken.start < address + length:
            raise OSError("broken")

    async def read(self, address, length):
        self.touch(address, length)
        return self.data[address : address + length]

    async def write(self, address, data):
        self.touch(address, len(data))
        self.data[address : address + len(data)] = data


class Bench:
    def __init__(self, dut, reader=AxiSlaveRead, manager=AxiMaster):
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        self.dut, self.clock = dut, dut.clk_i
        self.memory, self.devices = Store(), Store()
        self.expected = bytearray(self.memory.data)
        self.reader_model, self.manager_model = reader, manager

    async def start(self):
        dut = self.dut
        dut.rst_ni.value = 0
        dut.flush_valid_i.value = 0
        dut.error_clear_i.value = 0
        Clock(self.clock, 10, "ns", impl="gpi").start(start_high=False)
        await RisingEdge(self.clock)  # one edge of reset must do
        await dut.clk_i.falling_edge

        memory = AxiBus.from_prefix(dut, "m_axi", case_insensitive=False)
        self.reader = self.reader_model(memory.read, self.clock, target=self.memory)
        self.writer = AxiSlaveWrite(memory.write, self.clock, target=self.memory)
        devices = AxiLiteBus.from_prefix(dut, "m_axil", case_insensitive=False)
        self.peripherals = AxiLiteSlave(devices, self.clock, target=self.devices)
        self.dma = self.manager_model(
            AxiBus.from_prefix(dut, "s_axi", case_insensitive=False), self.clock
        )
        self.core = cores.DRIVERS[DESIGN["core.bus"]](dut)
        dut.rst_ni.value = 1
        await RisingEdge(self.clock)
        return self

    def pause(self, *models):
        for model in models:
            for side in (model, getattr(model, "write_if", None), getattr(model, "read_if", None)):
                for name in ("aw", "w", "b", "ar", "r"):
                    if channel := getattr(side, f"{name}_channel", None):
                        channel.set_pause_generator(now_and_then())

    async def load(self, address, fails=False):
        return (await self.core.run([Access(address, fails=fails)]))[0]

    async def store(self, address, value, fails=False):
        await self.core.run([Access(address, value, fails=fails)])

    async def fence(self, order):
        await self.store(COMMAND, FENCE | order)

    async def flush(self):
        self.dut.flush_valid_i.value = 1
        await RisingEdge(self.clock)
        while not self.dut.flush_ready_o.value:
            await RisingEdge(self.clock)
        self.dut.flush_valid_i.value = 0

    async def check_memory(self):
        await self.flush()
        wrong = [hex(a) for a, byte in enumerate(self.expected) if self.memory.data[a] != byte]
        assert not wrong
