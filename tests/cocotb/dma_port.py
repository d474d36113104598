"""The AXI4 subordinate for DMA."""

import json
import random
from pathlib import Path

import cocotb
from bench import ACQUIRE, DESIGN, LINE, RELEASE, UNCACHED, WORD, Bench, test, until, word_at
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiBurstType, AxiResp
from cocotbext.axi import axi_channels as channels

BUS = DESIGN["dma.data_bits"] // 8
FULL_SIZE = BUS.bit_length() - 1


class RawManager:
    """cocotbext-axi's channels alone, since its manager moves through the byte lanes as for INCR
    whatever the burst, and sends no illegal one."""

    def __init__(self, bus, clock):
        self.aw_channel = channels.AxiAWSource(bus.write.aw, clock)
        self.w_channel = channels.AxiWSource(bus.write.w, clock)
        self.b_channel = channels.AxiBSink(bus.write.b, clock)
        self.ar_channel = channels.AxiARSource(bus.read.ar, clock)
        self.r_channel = channels.AxiRSink(bus.read.r, clock)

    async def write(self, address, size, burst, beats):
        tag = random.getrandbits(DESIGN["dma.id_bits"])
        header = {
            "awid": tag,
            "awaddr": address,
            "awlen": len(beats) - 1,
            "awsize": size,
            "awburst": burst,
        }
        await self.aw_channel.send(channels.AxiAWTransaction(**header))
        for n, (data, strobes) in enumerate(beats, 1):
            beat = {
                "wdata": int.from_bytes(data, "little"),
                "wstrb": strobes,
                "wlast": n == len(beats),
            }
            await self.w_channel.send(channels.AxiWTransaction(**beat))
        response = await self.b_channel.recv()
        assert response.bid == tag
        return int(response.bresp)

    async def read(self, address, size, burst, length):
        tag = random.getrandbits(DESIGN["dma.id_bits"])
        header = {
            "arid": tag,
            "araddr": address,
            "arlen": length - 1,
            "arsize": size,
            "arburst": burst,
        }
        await self.ar_channel.send(channels.AxiARTransaction(**header))
        beats = [await self.r_channel.recv() for _ in range(length)]
        assert [int(beat.rlast) for beat in beats] == [0] * (length - 1) + [1]
        assert all(beat.rid == tag for beat in beats)
        return [(int(beat.rdata).to_bytes(BUS, "little"), int(beat.rresp)) for beat in beats]


def bytes_of_beats(address, size, burst, length):
    step = 1 << size
    total = step * length
    if burst == AxiBurstType.FIXED:
        starts = [address] * length
    else:
        starts = [address - address % total + (address + n * step) % total for n in range(length)]
    return [range(start, start - start % step + step) for start in starts]


async def incrementing_bursts(bench, base, rounds):
    for _ in range(rounds):
        address, size = base + random.randrange(4 * LINE), random.randint(0, FULL_SIZE)
        data = random.randbytes(random.randint(1, 12 << size))
        if random.random() < 0.5:
            bench.expected[address : address + len(data)] = data
            assert (await bench.dma.write(address, data, size=size)).resp == AxiResp.OKAY
        else:
            read = await bench.dma.read(address, len(data), size=size)
            assert read.resp == AxiResp.OKAY
            assert read.data == bench.expected[address : address + len(data)]


@test
async def narrow_and_unaligned_bursts_overlap(dut):
    bench = await Bench(dut).start()
    bench.pause(bench.dma, bench.reader, bench.writer)
    bases = (0x400, 0x1000 - 2 * LINE, 0x2000)
    for task in [cocotb.start_soon(incrementing_bursts(bench, base, 12)) for base in bases]:
        await task
    await bench.check_memory()


@test
async def the_longest_burst(dut):
    bench = await Bench(dut).start()
    bench.expected[0x1001:0x1101] = data = random.randbytes(256)
    await bench.dma.write(0x1001, data, size=0)
    assert (await bench.dma.read(0x1001, 256, size=0)).data == data


async def cycles_of_write(bench, address, data):
    """From the offer of the first address to the last response."""
    writing, cycles = cocotb.start_soon(bench.dma.write(address, data)), []
    while not writing.done():
        await RisingEdge(bench.clock)
        cycles.append((bool(bench.dut.s_axi_awvalid.value), bool(bench.dut.s_axi_bvalid.value)))
    first = min(n for n, (offered, _) in enumerate(cycles) if offered)
    return max(n for n, (_, answered) in enumerate(cycles) if answered) - first


@test
async def writes_that_hit_go_at_a_beat_a_cycle(dut):
    """Leaves the rates for `make bench-hardware`."""
    bench = await Bench(dut).start()
    size = min(DESIGN["llc.size"], 256 * BUS)
    beats, rates = size // BUS, {}
    await bench.dma.write(0x1000, bytes(size))
    for length in (16, 64, 256):
        bench.dma.write_if.max_burst_len = length
        bench.expected[0x1000 : 0x1000 + size] = data = random.randbytes(size)
        cycles = await cycles_of_write(bench, 0x1000, data)
        assert cycles <= beats + 9 * -(-beats // length) + 3
        rates[length] = beats / cycles
    Path("dma_rates.json").write_text(json.dumps(rates))
    await bench.check_memory()


@test
async def a_read_need_not_wait_for_the_end_of_a_long_write(dut):
    bench = await Bench(dut).start()
    data = bytes(256 * BUS)
    await bench.dma.write(0x1000, data)
    writing = cocotb.start_soon(bench.dma.write(0x1000, data))
    await ClockCycles(bench.clock, 8)
    assert (await bench.dma.read(0x1000, BUS)).data == data[:BUS]
    await ClockCycles(bench.clock, 100)
    assert not writing.done()
    await writing


@test
async def fixed_and_wrapping_bursts(dut):
    bench = await Bench(dut, manager=RawManager).start()
    bench.pause(bench.dma)
    for burst in (AxiBurstType.FIXED, AxiBurstType.WRAP):
        for length in (2, 4, 8, 16):
            for size in (random.randrange(FULL_SIZE), FULL_SIZE):
                address = 0x400 + random.randrange(256)
                if burst == AxiBurstType.WRAP:
                    address = address >> size << size
                spans = bytes_of_beats(address, size, burst, length)
                beats = []
                for span in spans:
                    data, chosen = random.randbytes(BUS), [a for a in span if random.random() < 0.7]
                    beats.append((data, sum(1 << a % BUS for a in chosen)))
                    for a in chosen:
                        bench.expected[a] = data[a % BUS]
                assert await bench.dma.write(address, size, burst, beats) == AxiResp.OKAY
                read = await bench.dma.read(address, size, burst, length)
                for span, (data, response) in zip(spans, read, strict=True):
                    assert response == AxiResp.OKAY
                    assert [data[a % BUS] for a in span] == [bench.expected[a] for a in span]
    await bench.check_memory()


@test
async def illegal_and_uncached_bursts_fail_and_change_nothing(dut):
    bench = await Bench(dut, manager=RawManager).start()
    for address, size, burst, length in [
        (0x400, FULL_SIZE + 1, AxiBurstType.INCR, 2),
        (0x400, FULL_SIZE, 3, 2),
        (0x400, FULL_SIZE, AxiBurstType.WRAP, 3),
        (0x401, FULL_SIZE, AxiBurstType.WRAP, 4),
        (UNCACHED, FULL_SIZE, AxiBurstType.INCR, 12),
    ]:
        beats = [(random.randbytes(BUS), 2**BUS - 1)] * length
        assert await bench.dma.write(address, size, burst, beats) == AxiResp.SLVERR
        read = await bench.dma.read(address, size, burst, length)
        assert read == [(bytes(BUS), AxiResp.SLVERR)] * length
    await bench.check_memory()
    assert bench.memory.accesses == bench.devices.accesses == 0
    assert await bench.dma.write(0x400, FULL_SIZE, AxiBurstType.INCR, beats) == AxiResp.OKAY


@test
async def data_may_come_first_and_valid_does_not_wait_for_ready(dut):
    bench = await Bench(dut).start()
    write, read = bench.dma.write_if, bench.dma.read_if
    write.b_channel.set_pause_generator(until(dut.s_axi_bvalid))
    read.r_channel.set_pause_generator(until(dut.s_axi_rvalid))
    for late in (write.aw_channel, write.w_channel):
        late.pause = True
        data = random.randbytes(2 * BUS)
        writing = cocotb.start_soon(bench.dma.write(0x400, data))
        await ClockCycles(bench.clock, 30)
        assert not dut.s_axi_bvalid.value
        late.pause = False
        await writing
        assert (await bench.dma.read(0x400, len(data))).data == data


@test
async def cores_and_dma_see_each_other(dut):
    bench = await Bench(dut).start()
    await bench.store(0x400, 0x1234)
    await bench.fence(RELEASE)
    assert word_at((await bench.dma.read(0x400, WORD)).data, 0) == 0x1234

    assert await bench.load(0x400) == 0x1234
    await bench.dma.write(0x400, b"\x78")
    assert await bench.load(0x400) == 0x1234, "the L1 holds the line until an acquire"
    await bench.fence(ACQUIRE)
    assert await bench.load(0x400) == 0x1278


@test
async def a_buffer_is_released_before_a_device_writes_it(dut):
    bench = await Bench(dut).start()
    for buffer, order, seen in [(0x400, RELEASE, 0xDEADBEEF), (0x500, 0, 0)]:
        await bench.store(buffer, 0)
        await bench.fence(order)
        await bench.dma.write(buffer, 0xDEADBEEF.to_bytes(4, "little"))
        await bench.fence(ACQUIRE)
        assert await bench.load(buffer) == seen


@test
async def a_stalled_manager_does_not_hold_up_the_core(dut):
    bench = await Bench(dut).start()
    stalled = (bench.dma.read_if.r_channel, bench.dma.write_if.b_channel)
    for channel in stalled:
        channel.pause = True
    reading = cocotb.start_soon(bench.dma.read(0x400, 8 * LINE))
    writes = [bench.dma.init_write(0x800 + n, b"x") for n in range(4)]
    await ClockCycles(bench.clock, 150)
    for address in range(0x400, 0x400 + 4 * LINE, LINE):
        assert await bench.load(address) == word_at(bench.expected, address)
    for channel in stalled:
        channel.pause = False
    assert (await reading).data == bench.expected[0x400 : 0x400 + 8 * LINE]
    await writes[-1].wait()
