"""What a pipelined master may count on, cycle by cycle."""

from bench import DESIGN, LINE, WORD, Bench, test, word_at
from cocotb.triggers import RisingEdge
from cores import Access


async def cycles(bench, offers):
    """Offers an access, or None, in each cycle, whatever STALL says. Returns for each cycle
    whether it stalled, and the data if it had an ACK."""
    dut, stalls, answers = bench.dut, [], []
    dut.wb_cyc_i.value = 1
    for access in offers:
        bench.core.offer(access)
        await RisingEdge(bench.clock)
        assert not dut.wb_err_o.value
        stalls.append(bool(dut.wb_stall_o.value))
        answers.append(int(dut.wb_dat_o.value) if dut.wb_ack_o.value else None)
    dut.wb_cyc_i.value = dut.wb_stb_i.value = 0
    return stalls, answers


@test
async def a_strobe_of_one_cycle_is_answered_and_no_select_reads_the_word(dut):
    bench = await Bench(dut).start()
    stalls, answers = await cycles(bench, [None, Access(0x100, lanes=range(0))] + [None] * 60)
    assert not any(stalls)
    assert [word for word in answers if word is not None] == [word_at(bench.expected, 0x100)]


if DESIGN["core.id_bits"] > 1:

    @test
    async def hits_follow_one_a_cycle(dut):
        bench = await Bench(dut).start()
        await bench.load(0x100)
        addresses = [0x100 + n * WORD % LINE for n in range(24)]
        stalls, answers = await cycles(bench, [Access(a) for a in addresses] + [None] * 3)
        assert not any(stalls)
        assert answers == [None] * 2 + [word_at(bench.expected, a) for a in addresses] + [None]


@test
async def transfers_of_an_ended_cycle_take_place_and_are_never_answered(dut):
    bench = await Bench(dut).start()
    await bench.load(0x100)  # waits out the L1's reset, which would stall the first store
    for count in (1, 2, 3, 4, 5, 6, 14):
        first = Access(0x1000 + count * LINE if count % 2 == 0 else 0x100)  # a miss, or a hit
        stores = [Access(0x100, 16 * count + n) for n in range(count)]
        stalls, _ = await cycles(bench, [first, *stores])
        accepted = [s for s, stalled in zip(stores, stalls[1:], strict=True) if not stalled]

        dut.wb_stb_i.value = 1  # which means nothing without CYC
        await RisingEdge(bench.clock)
        assert (dut.wb_ack_o.value, dut.wb_err_o.value, dut.wb_dat_o.value) == (0, 0, 0)
        assert await bench.core.stream([Access(0x100)]) == [accepted[-1].value]
