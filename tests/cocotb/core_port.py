"""Loads and stores through the core's bus, to memory and to peripherals."""

import random

import cocotb
from bench import DESIGN, LINE, RELEASE, UNCACHED, WORD, Bench, test, until, word_at
from cocotb.triggers import ClockCycles, RisingEdge
from cores import Access


async def random_accesses(bench, expected, base, words, batches):
    for _ in range(batches):
        accesses, reads = [], []
        # Each word once in a batch, since AXI does not order a read against a write.
        for address in random.sample(range(base, base + words * WORD, WORD), 12):
            if random.random() < 0.5:
                accesses.append(Access(address))
                reads.append(word_at(expected, address))
                continue
            first = random.randrange(WORD)
            lanes = range(first, random.randint(max(first, 1), WORD))  # now and then, none
            data = random.randbytes(WORD)
            for lane in lanes:
                expected[address + lane] = data[lane]
            accesses.append(Access(address, int.from_bytes(data, "little"), lanes))
            reads.append(None)
        assert await bench.core.run(accesses) == reads


@test
async def hits_and_misses_are_answered_in_order(dut):
    bench = await Bench(dut).start()
    await random_accesses(bench, bench.expected, 0x100, 12 * LINE // WORD, batches=4)
    bench.pause(bench.reader, bench.writer)
    bench.core.pause(bench)
    await random_accesses(bench, bench.expected, 0x100, 12 * LINE // WORD, batches=8)
    await bench.fence(RELEASE)
    await bench.check_memory()


@test
async def peripherals_see_every_access(dut):
    bench = await Bench(dut).start()
    expected = bytearray(bench.devices.data)
    bench.pause(bench.peripherals)
    await random_accesses(bench, expected, UNCACHED, 16, batches=2)

    write, read = bench.peripherals.write_if, bench.peripherals.read_if
    write.aw_channel.set_pause_generator(until(dut.m_axil_awvalid, dut.m_axil_wvalid))
    write.w_channel.set_pause_generator(until(dut.m_axil_awvalid, dut.m_axil_wvalid))
    read.ar_channel.set_pause_generator(until(dut.m_axil_arvalid))
    await random_accesses(bench, expected, UNCACHED + 4096 - 16 * WORD, 16, batches=2)
    assert bench.devices.data == expected
    assert bench.memory.accesses == 0

    for _ in range(2):
        bench.devices.data[UNCACHED] ^= 0xFF
        assert await bench.load(UNCACHED) == word_at(bench.devices.data, UNCACHED)


@test
async def errors_reach_only_the_access_that_met_them(dut):
    bench = await Bench(dut).start()
    bench.memory.broken = range(0x200, 0x240)
    bench.devices.broken = range(UNCACHED, UNCACHED + WORD)
    accesses = [Access(0x200, fails=True), Access(0x100), Access(UNCACHED, fails=True)]
    accesses += [Access(UNCACHED, 1, fails=True), Access(0x100 + WORD, 2)]
    assert await bench.core.run(accesses) == [0, word_at(bench.expected, 0x100), 0, None, None]


@test
async def a_hit_takes_the_documented_cycles(dut):
    request, response, cycles = {
        "native": ("core_req_valid_i", "core_rsp_valid_o", 2),
        "axi4-lite": ("s_axil_arvalid", "s_axil_rvalid", 3),
        "wishbone": ("wb_stb_i", "wb_ack_o", 2),
        "wishbone-pipelined": ("wb_stb_i", "wb_ack_o", 2),
        "obi": ("obi_req_i", "obi_rvalid_o", 2),
    }[DESIGN["core.bus"]]
    bench = await Bench(dut).start()
    await bench.load(0x100)
    await ClockCycles(bench.clock, 4)
    cocotb.start_soon(bench.load(0x100))
    while not dut[request].value:
        await RisingEdge(bench.clock)
    for cycle in range(cycles + 1):
        assert dut[response].value == (cycle == cycles)
        await RisingEdge(bench.clock)


if DESIGN["core.bus"] == "wishbone":

    @test
    async def an_abandoned_transfer_does_not_answer_the_next(dut):
        bench = await Bench(dut).start()
        for patience in range(1, 8):
            dut.wb_adr_i.value = 0x300
            dut.wb_cyc_i.value = dut.wb_stb_i.value = 1
            await ClockCycles(bench.clock, patience)
            dut.wb_cyc_i.value = dut.wb_stb_i.value = 0
            await RisingEdge(bench.clock)
            assert not dut.wb_ack_o.value
            assert await bench.load(0x100) == word_at(bench.expected, 0x100)


# With fewer ids there are too few slots to cover a hit's three cycles.
if DESIGN["core.bus"] == "axi4-lite" and DESIGN["core.id_bits"] >= 3:

    @test
    async def reads_and_writes_that_hit_go_at_one_a_cycle(dut):
        bench = await Bench(dut).start()
        await bench.core.run([Access(0x100), Access(0x100 + WORD)])
        read, write = Access(0x100), Access(0x100 + WORD, 1)
        for accesses in ([read] * 16, [write] * 16, [read, write] * 8):
            running, answered = cocotb.start_soon(bench.core.run(accesses)), []
            while not running.done():
                await RisingEdge(bench.clock)
                answered.append(bool(dut.s_axil_rvalid.value or dut.s_axil_bvalid.value))
            first = answered.index(True)
            assert all(answered[first : first + 16]), answered


if DESIGN["core.bus"] == "axi4-lite":

    @test
    async def writes_pass_reads_that_nobody_takes(dut):
        bench = await Bench(dut).start()
        master = bench.core.master
        master.read_if.r_channel.pause = True
        reads = [master.init_read(0x100, WORD) for _ in range(12)]
        await ClockCycles(bench.clock, 80)
        await bench.store(0x200, 7)
        master.read_if.r_channel.pause = False
        for read in reads:
            await read.wait()
        assert await bench.load(0x200) == 7
