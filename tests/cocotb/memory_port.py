"""The AXI4 manager. cocotbext-axi's memory itself asserts that no burst crosses 4 KiB."""

import random
from collections import defaultdict, deque

import cocotb
from bench import DESIGN, LINE, RELEASE, WORD, Bench, test, until, word_at
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiResp
from cocotbext.axi.axi_channels import AxiARSink, AxiRSource, AxiRTransaction

BUS = DESIGN["memory.data_bits"] // 8


class InterleavingReader:
    """Picks an ID at random for every beat. cocotbext-axi's memory answers in order."""

    def __init__(self, bus, clock, target):
        self.ar_channel, self.r_channel = AxiARSink(bus.ar, clock), AxiRSource(bus.r, clock)
        self.overtakes = 0
        cocotb.start_soon(self.run(clock, target))

    async def run(self, clock, target):
        beats, serial = defaultdict(deque), 0
        patience = max(8, min(BUS, LINE) // 2)  # long enough for another bank's burst to come
        while True:
            await ClockCycles(clock, 1 if sum(map(bool, beats.values())) > 1 else patience)
            while not self.ar_channel.empty():
                ar = self.ar_channel.recv_nowait()
                for n in range(int(ar.arlen) + 1):
                    address = (int(ar.araddr) + (n << int(ar.arsize))) // BUS * BUS
                    beats[int(ar.arid)].append((serial := serial + 1, address, n == int(ar.arlen)))
            if waiting := [tag for tag, queue in beats.items() if queue]:
                tag = random.choice(waiting)
                self.overtakes += beats[tag][0] != min(beats[other][0] for other in waiting)
                _, address, last = beats[tag].popleft()
                data = int.from_bytes(await target.read(address, BUS), "little")
                await self.r_channel.send(AxiRTransaction(rid=tag, rdata=data, rlast=last))


async def traffic(bench, rounds=6):
    """DMA writes and reads around a 4 KiB boundary, over three times what the LLC holds."""
    span = 3 * DESIGN["llc.size"] // 2
    for _ in range(rounds):
        written, read = random.sample([0x1000 - span, 0x1000], 2)
        start = read + random.randrange(span - 4 * LINE)
        reading = cocotb.start_soon(bench.dma.read(start, 4 * LINE))
        address = written + random.randrange(span - 2 * LINE)
        data = random.randbytes(random.randint(1, 2 * LINE))
        bench.expected[address : address + len(data)] = data
        assert (await bench.dma.write(address, data)).resp == AxiResp.OKAY
        assert (await reading).data == bench.expected[start : start + 4 * LINE]
    await bench.check_memory()


async def count_leads(dut, leads):
    """Counts the bursts whose address was taken before any data, and the other way round."""
    addresses = bursts = 0
    first = True
    while True:
        await RisingEdge(dut.clk_i)
        address = dut.m_axi_awvalid.value and dut.m_axi_awready.value
        addresses += bool(address)
        if dut.m_axi_wvalid.value and dut.m_axi_wready.value:
            if first:
                bursts += 1
                leads["address"] += addresses - bool(address) >= bursts
                leads["data"] += addresses < bursts
            first = bool(dut.m_axi_wlast.value)


def for_long():
    while True:
        yield from [True] * 24 + [False] * 2


@test
async def random_pauses(dut):
    bench = await Bench(dut).start()
    bench.pause(bench.reader, bench.writer)
    await traffic(bench, rounds=12)


@test
async def address_and_data_go_in_either_order(dut):
    bench = await Bench(dut).start()
    leads = {"address": 0, "data": 0}
    cocotb.start_soon(count_leads(dut, leads))
    for slow in (bench.writer.w_channel, bench.writer.aw_channel):
        slow.set_pause_generator(for_long())
        await traffic(bench, rounds=3)
        slow.clear_pause_generator()
        slow.pause = False
    assert min(leads.values()) > 0, leads


@test
async def valid_does_not_wait_for_ready(dut):
    bench = await Bench(dut).start()
    bench.reader.ar_channel.set_pause_generator(until(dut.m_axi_arvalid))
    bench.writer.aw_channel.set_pause_generator(until(dut.m_axi_awvalid))
    bench.writer.w_channel.set_pause_generator(until(dut.m_axi_wvalid))
    await traffic(bench, rounds=3)

    # With both channels stopped, both must still be offered.
    for channel in (bench.writer.aw_channel, bench.writer.w_channel):
        channel.clear_pause_generator()
        channel.pause = True
    await bench.dma.write(0x100, b"x")
    dut.flush_valid_i.value = 1
    await ClockCycles(bench.clock, 100)
    assert dut.m_axi_awvalid.value and dut.m_axi_wvalid.value


@test
async def read_data_may_interleave(dut):
    bench = await Bench(dut, reader=InterleavingReader).start()
    await traffic(bench)
    while bench.reader.overtakes == 0:
        await traffic(bench, rounds=1)


@test
async def an_error_in_any_beat_fails_the_line_and_caches_nothing(dut):
    bench = await Bench(dut).start()
    beats = range(0, LINE, BUS)
    for number, offset in enumerate({beats[0], beats[len(beats) // 2], beats[-1]}):
        line = 0x400 + 0x100 * number
        bench.memory.broken = range(line + offset, line + offset + 1)
        await bench.load(line, fails=True)
        assert (await bench.dma.read(line, WORD)).resp == AxiResp.SLVERR
        bench.memory.broken = range(0)
        assert await bench.load(line) == word_at(bench.expected, line)
    assert not dut.error_valid_o.value


@test
async def a_refused_write_back_raises_the_sticky_error(dut):
    bench = await Bench(dut).start()
    lost = 0x400 + LINE
    bench.memory.broken = range(lost, lost + LINE)
    await bench.store(lost + WORD, 1)
    await bench.fence(RELEASE)
    await bench.flush()
    await ClockCycles(bench.clock, 4)
    assert (dut.error_valid_o.value, dut.error_addr_o.value) == (1, lost)
    dut.error_clear_i.value = 1
    await ClockCycles(bench.clock, 2)
    assert not dut.error_valid_o.value
