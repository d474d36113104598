"""The registers of the memory-mapped window."""

from bench import ACQUIRE, LINE, RELEASE, UNCACHED, WINDOW, WORD, Bench, test, word_at
from cores import Access

CORE, CORES, ADDRESS, OPERAND, COMPARE, COMMAND, RESULT, ERROR = range(WINDOW, WINDOW + 64, 8)
LOAD, STORE, FENCE, LR, SC, CAS, SWAP, ADD, AND, OR, XOR, MIN, MAX, MINU, MAXU = range(15)
HITS, MISSES, WRITE_BACKS, RELEASES, ACQUIRES, CYCLES = range(WINDOW + 0x40, WINDOW + 0x70, 8)
ONES = 2 ** (8 * WORD) - 1


async def atomic(bench, command, operand=0, fails=False):
    await bench.core.run([Access(OPERAND, operand), Access(COMMAND, command, fails=fails)])
    return await bench.load(RESULT)


@test
async def each_atomic_returns_the_old_value(dut):
    bench = await Bench(dut).start()
    await bench.core.run([Access(0x100, 5), Access(ADDRESS, 0x100), Access(COMPARE, 9)])
    steps = [
        (ADD, 7, 5),
        (AND, 6, 12),
        (OR, 3, 4),
        (XOR, 5, 7),
        (MIN, ONES, 2),
        (MINU, 8, ONES),
        (MAXU, ONES, 8),
        (MAX, 3, ONES),
        (CAS, 1, 3),
        (SWAP, 9, 3),
        (CAS, 1, 9),
        (SC, 2, 1),
        (LR, 0, 1),
        (SC, 4, 0),
        (LOAD, 0, 4),
        (STORE, 0x01FF_0000, 0),
        (ADD | 0b0100 << 8, 0x0101_0101, 0x00FF_0000),
    ]
    for command, operand, result in steps:
        assert await atomic(bench, command, operand) == result, hex(command)
    await bench.fence(ACQUIRE | RELEASE)
    assert await bench.load(RESULT) == 0x00FF_0000
    assert await bench.load(0x100) == 0x0100_0000


async def interrupt(bench):
    """A handler that adds 100 to the word at 0x100, and leaves the registers as it found them."""
    registers = [ADDRESS, OPERAND, COMPARE, RESULT, ERROR]
    saved = await bench.core.run([Access(register) for register in registers])
    await bench.store(ADDRESS, 0x100)
    await atomic(bench, ADD, 100)
    await bench.core.run([Access(*pair) for pair in zip(registers, saved, strict=True)])


@test
async def a_handler_between_lr_and_sc_makes_the_sc_fail(dut):
    bench = await Bench(dut).start()
    await bench.core.run([Access(0x100, 5), Access(ADDRESS, 0x100)])
    assert await atomic(bench, LR) == 5
    await interrupt(bench)
    assert await bench.load(RESULT) == 5
    assert await atomic(bench, SC, 6) == 1
    assert await atomic(bench, SC, 6) == 1
    assert await atomic(bench, LR) == 105
    assert await atomic(bench, SC, 106) == 0
    assert await atomic(bench, LOAD) == 106


@test
async def a_cancelled_sc_keeps_its_flags_and_reports_like_any_other(dut):
    bench = await Bench(dut).start()
    await bench.core.run([Access(ADDRESS, 0x100), Access(COMMAND, LR), Access(0x200, 7)])
    await bench.core.run([Access(RESULT, 9), Access(ERROR, 1)])
    assert await atomic(bench, SC | ACQUIRE | RELEASE | 0b1100 << 8) == 0x1_0000
    await bench.load(0x200)  # waits for the acquire, which follows the answer
    assert await bench.core.run([Access(a) for a in (ERROR, RELEASES, ACQUIRES)]) == [0, 1, 1]
    bench.expected[0x200 : 0x200 + WORD] = (7).to_bytes(WORD, "little")
    await bench.check_memory()


@test
async def registers_keep_what_was_written(dut):
    bench = await Bench(dut).start()
    assert await bench.core.run([Access(CORE), Access(CORES)]) == [0, 1]
    for register in (ADDRESS, OPERAND, COMPARE, RESULT):
        await bench.core.run([Access(register, 0x1234), Access(register, 0xABCD, range(1, 2))])
        assert await bench.load(register) == 0xAB34
    await bench.store(ERROR, 1)
    assert await bench.load(ERROR) == 1


@test
async def what_cannot_be_done_is_an_error(dut):
    bench = await Bench(dut).start()
    for register in (CORE, CORES, HITS, CYCLES + 8):
        await bench.store(register, 1, fails=True)
    await bench.load(CYCLES + 8, fails=True)
    await bench.store(COMMAND, 15, fails=True)

    await bench.store(ADDRESS, UNCACHED)
    assert await atomic(bench, SWAP, fails=True) == 0
    assert (await bench.load(ERROR), bench.devices.accesses) == (1, 0)
    assert await atomic(bench, LOAD) == word_at(bench.devices.data, UNCACHED)
    assert await bench.load(ERROR) == 0


@test
async def counters_count_events(dut):
    bench = await Bench(dut).start()
    for address in (0x100, 0x100 + LINE, 0x100, 0x100 + WORD):
        await bench.load(address)
    await bench.store(0x100, 1)
    for order in (RELEASE, ACQUIRE, RELEASE):
        await bench.fence(order)
    counts = await bench.core.run([Access(a) for a in range(HITS, CYCLES, 8)])
    # The window's releases acquire too.
    assert counts == [3, 2, 1, 2, 3]
    assert 0 < await bench.load(CYCLES) < await bench.load(CYCLES)
