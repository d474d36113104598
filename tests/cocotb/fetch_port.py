"""The read-only AXI4 subordinate for instructions."""

import random

import cocotb
from bench import DESIGN, LINE, RELEASE, UNCACHED, WORD, Bench, test, until, word_at
from cocotb.triggers import ClockCycles
from cocotb.types import LogicArray
from cocotbext.axi import AxiBurstType, AxiMasterRead, AxiReadBus, AxiResp

BUS = DESIGN["core.fetch_bits"] // 8
FULL_SIZE = BUS.bit_length() - 1


class NoId:
    """Stands in for ARID and RID, which cocotbext-axi needs and the port lacks."""

    value = property(lambda _: LogicArray("0"), lambda *_: None)

    def __len__(self):
        return 1

    def setimmediatevalue(self, _):
        pass


class WithIds:
    s_fetch_arid = s_fetch_rid = NoId()

    def __init__(self, dut):
        self.dut = dut

    def __getattr__(self, name):
        return getattr(self.dut, name)

    def __dir__(self):
        return dir(self.dut)


class Fetcher(AxiMasterRead):
    def __init__(self, dut):
        bus = AxiReadBus.from_prefix(WithIds(dut), "s_fetch", case_insensitive=False)
        super().__init__(bus, dut.clk_i)

    async def fetch(self, address, length, response=AxiResp.OKAY, **options):
        read = await self.read(address, length, arid=0, **options)
        assert read.resp == response
        return read.data


async def start(dut):
    dut.s_fetch_arvalid.value = dut.s_fetch_rready.value = 0
    return await Bench(dut).start(), Fetcher(dut)


@test
async def narrow_and_unaligned_bursts_queue_up(dut):
    bench, port = await start(dut)
    bench.pause(port, bench.reader)

    async def bursts(base):
        for _ in range(12):
            address, size = base + random.randrange(4 * LINE), random.randint(0, FULL_SIZE)
            length = random.randint(1, 12 << size)
            data = await port.fetch(address, length, size=size)
            assert data == bench.expected[address : address + length]

    for task in [cocotb.start_soon(bursts(base)) for base in (0x400, 0x1000 - 2 * LINE)]:
        await task
    assert await port.fetch(0x1001, 256, size=0) == bench.expected[0x1001:0x1101]


@test
async def wrapping_bursts_and_valid_that_does_not_wait_for_ready(dut):
    bench, port = await start(dut)
    port.r_channel.set_pause_generator(until(dut.s_fetch_rvalid))
    for beats in (2, 4, 8, 16):
        block, first = bench.expected[0x800 : 0x800 + beats * BUS], random.randrange(beats) * BUS
        data = await port.fetch(0x800 + first, len(block), burst=AxiBurstType.WRAP)
        assert data == block[first:] + block[:first]


@test
async def failures_give_zeros_and_reach_no_device(dut):
    bench, port = await start(dut)
    assert await port.fetch(UNCACHED, 3 * BUS, AxiResp.SLVERR) == bytes(3 * BUS)
    assert bench.memory.accesses == bench.devices.accesses == 0

    bench.memory.broken = range(0x400, 0x401)
    data = await port.fetch(0x400, 2 * LINE, AxiResp.SLVERR)
    assert data == bytes(LINE) + bench.expected[0x400 + LINE : 0x400 + 2 * LINE]
    bench.memory.broken = range(0)
    assert await port.fetch(0x400, LINE) == bench.expected[0x400 : 0x400 + LINE]


@test
async def a_fetch_sees_releases_and_dma(dut):
    bench, port = await start(dut)
    await bench.store(0x400, 0x1234)
    assert await port.fetch(0x400, WORD) == bench.expected[0x400 : 0x400 + WORD]
    await bench.fence(RELEASE)
    assert word_at(await port.fetch(0x400, WORD), 0) == 0x1234
    await bench.dma.write(0x400, b"\x78")
    assert word_at(await port.fetch(0x400, WORD), 0) == 0x1278


@test
async def a_stalled_burst_does_not_hold_up_the_data_port(dut):
    bench, port = await start(dut)
    port.r_channel.pause = True
    fetching = cocotb.start_soon(port.fetch(0x400, 4 * LINE))
    await ClockCycles(bench.clock, 100)
    for address in range(0x400, 0x400 + 4 * LINE, LINE):
        assert await bench.load(address) == word_at(bench.expected, address)
    port.r_channel.pause = False
    assert await fetching == bench.expected[0x400 : 0x400 + 4 * LINE]
