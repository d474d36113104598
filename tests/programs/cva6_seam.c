/* What a CVA6 core asks of its cache subsystem and C11 cannot say: exact instructions, traps,
 * page tables, and cycle counts. It runs on two harts of examples/smp. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

#define CHECK(holds) ((holds) ? (void)0 : (printf("line %d: not %s\n", __LINE__, #holds), abort()))
#define ASM(...) __asm__ volatile(__VA_ARGS__)
#define PAGE _Alignas(4096)
#define LINE _Alignas(64)

enum { ROUNDS = 8 };

/* Loads of a few words would be taken for polling, and one register would make each wait for the last. */
static void time_hits(void) {
    static void *volatile ring[16];
    for (int i = 0; i < 16; i++) ring[i] = (void *)&ring[(i + 1) % 16];
    uint64_t chained = UINT64_MAX, independent = UINT64_MAX;
    for (int round = 0; round < ROUNDS; round++) {
        uint64_t start, middle, end;
        ASM("mv t3, %3\n csrr %0, mcycle\n .rept 32\n"
            "ld t0, 0(t3)\n ld t1, 0(t0)\n ld t2, 0(t1)\n ld t3, 0(t2)\n .endr\n"
            "csrr %1, mcycle\n .rept 16\n"
            "ld t0, 0(%3)\n ld t1, 8(%3)\n ld t2, 16(%3)\n ld t3, 24(%3)\n"
            "ld t4, 32(%3)\n ld t5, 40(%3)\n ld t6, 48(%3)\n ld a7, 56(%3)\n .endr\n csrr %2, mcycle"
            : "=&r"(start), "=&r"(middle), "=&r"(end) : "r"(ring) : "t0", "t1", "t2", "t3", "t4", "t5", "t6", "a7");
        if (middle - start < chained) chained = middle - start;
        if (end - middle < independent) independent = end - middle;
    }
    printf("cycles for a load: %lu in a chain, %lu otherwise\n", chained / 128, independent / 128);
}

/* Every width, sign and offset. The first pass misses. */
static void check_loads(void) {
    static LINE const volatile union {
        uint64_t all;
        int8_t s8[8];
        uint8_t u8[8];
        int16_t s16[4];
        uint16_t u16[4];
        int32_t s32[2];
        uint32_t u32[2];
    } word = {0x8172f3640596a788};
    for (int i = 0; i < 8; i++) {
        uint64_t rest = 0x8172f3640596a788 >> 8 * i;
        long byte, half, single;
        ASM("lb %0, %3\n lh %1, %4\n lw %2, %5"
            : "=&r"(byte), "=&r"(half), "=&r"(single) : "m"(word.s8[i]), "m"(word.s16[i / 2]), "m"(word.s32[i / 4]));
        CHECK(byte == (int8_t)rest && word.u8[i] == (uint8_t)rest);
        CHECK(i % 2 || (half == (int16_t)rest && word.u16[i / 2] == (uint16_t)rest));
        ASM("lwu %0, %1" : "=r"(byte) : "m"(word.u32[i / 4]));
        CHECK(i % 4 || (single == (int32_t)rest && byte == (uint32_t)rest));
    }
}

/* Each AMO on a doubleword and on both of its halves, with operands whose signs differ. */
#define CHECK_AMO(op, type, suffix, index, expected)                                           \
    do {                                                                                       \
        const type a = (type)0x8000000f8000000f, b = 0x7ff3;                                   \
        static volatile type cell[2];                                                          \
        long old;                                                                              \
        cell[index] = a, cell[1 - index] = 1;                                                  \
        ASM(op suffix " %0, %2, (%1)" : "=r"(old) : "r"(&cell[index]), "r"(b) : "memory");     \
        CHECK(old == a && cell[index] == (type)(expected) && cell[1 - index] == 1);            \
    } while (0)
#define CHECK_WIDTHS(op, expected)              \
    CHECK_AMO(op, int32_t, ".w", 0, expected);  \
    CHECK_AMO(op, int32_t, ".w", 1, expected);  \
    CHECK_AMO(op, int64_t, ".d", 0, expected)

static void check_atomics(void) {
    CHECK_WIDTHS("amoswap", b);
    CHECK_WIDTHS("amoadd", a + b);
    CHECK_WIDTHS("amoand", a & b);
    CHECK_WIDTHS("amoor", a | b);
    CHECK_WIDTHS("amoxor", a ^ b);
    CHECK_WIDTHS("amomin", a);
    CHECK_WIDTHS("amomax", b);
    CHECK_WIDTHS("amominu", b);
    CHECK_WIDTHS("amomaxu", a);

    static volatile _Alignas(8) int32_t cell[2] = {1, -2};
    long old, first, second;
    ASM("lr.w %0, (%3)\n sc.w %1, %4, (%3)\n sc.w %2, zero, (%3)"
        : "=&r"(old), "=&r"(first), "=&r"(second) : "r"(&cell[1]), "r"(7) : "memory");
    CHECK(old == -2 && first == 0 && second == 1 && cell[0] == 1 && cell[1] == 7);
}

/* A misaligned load, at each distance behind a hit and behind a miss, must trap exactly once. */
#define FAULT_BEHIND(address, gap)                                                                   \
    ASM("la t0, 1f\n csrrw t1, mtvec, t0\n ld t0, 0(%1)\n .rept " #gap "\n nop\n .endr\n"            \
        "ld t2, 1(%1)\n j 2f\n .balign 4\n 1: addi %0, %0, 1\n 2: csrw mtvec, t1"                    \
        : "+r"(traps) : "r"(address) : "t0", "t1", "t2")

static void check_faults(void) {
    static LINE uint64_t lines[ROUNDS][4][8];
    int traps = 0;
    for (int step = 0; step < 2 * ROUNDS; step++) {
        FAULT_BEHIND(lines[step / 2][0], 0);
        FAULT_BEHIND(lines[step / 2][1], 1);
        FAULT_BEHIND(lines[step / 2][2], 2);
        FAULT_BEHIND(lines[step / 2][3], 3);
    }
    CHECK(traps == 8 * ROUNDS);

    static volatile uint64_t cell = 1;
    CHECK(*(volatile uint64_t *)((uintptr_t)&cell + (1ul << 32)) == 0);
}

/* With a whole L1 to write back first, fence.i takes longer than the instruction cache's flush. */
static void check_own_code(void) {
    static PAGE volatile uint32_t area[4][1024];
    for (uint32_t round = 0; round < ROUNDS; round++) {
        for (int page = 0; page < 3; page++) {
#pragma GCC unroll 16
            for (int word = 0; word < 1024; word += 4) area[page][word] = round;
        }
        volatile uint32_t *code = &area[3][1020];
        code[0] = 0x00000513 | round << 20; /* li a0, round */
        code[1] = 0x00008067;               /* ret */
        ASM("fence.i" ::: "memory");
        CHECK(((uint32_t (*)(void))(uintptr_t)code)() == round);
    }
}

/* The harts signal through the CLINT, so that only the fence under test orders the data. */
static volatile uint32_t *const software_interrupt = (uint32_t *)0x2000000;
static void signal(int hart) { software_interrupt[hart] = 1; }
static void await_signal(int hart) {
    while (!software_interrupt[hart]) {}
    software_interrupt[hart] = 0;
}

static LINE volatile uint64_t data[8], flag[8];
static PAGE volatile uint64_t root_table[512], frames[2][512];
static PAGE volatile uint64_t middle_table[512], leaf_table[512];

static uint64_t entry(volatile void *page, uint64_t bits) { return (uintptr_t)page >> 12 << 10 | bits; }

/* Loads from virtual page 0 as the supervisor would, at an offset that evicts no page table. */
static uint64_t load_translated(void) {
    uint64_t value, as_supervisor = 1 << 17 | 1 << 11;
    ASM("csrrw t0, mstatus, %1\n ld %0, 1024(zero)\n csrw mstatus, t0" : "=&r"(value) : "r"(as_supervisor) : "t0");
    return value;
}

/* Runs `code` with the supervisor's translation, and gives the cause of its trap, or 0. It may use
 * %1, a line that misses, and %2. */
#define TRANSLATED(code, address)                                                                     \
    ({                                                                                                \
        uint64_t cause;                                                                               \
        ASM("la t0, 1f\n csrrw t1, mtvec, t0\n csrw mcause, zero\n csrrw t2, mstatus, %3\n" code       \
            "\n .balign 4\n 1: csrw mstatus, t2\n csrw mtvec, t1\n csrr %0, mcause"                   \
            : "=&r"(cause) : "r"(cold += 8), "r"(address), "r"(1 << 17 | 1 << 11)                     \
            : "t0", "t1", "t2", "t3", "memory");                                                      \
        cause;                                                                                        \
    })

/* The cluster's monitor fails the run if the clock is read for a load that does not retire. */
static void check_paging(void) {
    enum { POINTER = 0x01, LEAF = 0xc7, CLOCK = 0x200bff8, GIB = 1 << 30, MISALIGNED = 4, PAGE_FAULT = 13 };
    static PAGE volatile uint64_t root[512], middle[512], leaf[512], lines[64][8];
    volatile uint64_t *cold = lines[0];
    root[0] = entry((void *)0, LEAF);
    root[1] = entry(middle, POINTER);
    root[2] = entry((void *)(2ul * GIB), LEAF);
    root[3] = entry((void *)(CLOCK & ~0xfff), POINTER);
    middle[0] = entry((void *)(CLOCK & ~0x1fffff), LEAF);
    middle[1] = entry(leaf, POINTER);
    leaf[0] = entry((void *)(CLOCK & ~0xfff), LEAF);
    ASM("csrw satp, %0\n sfence.vma" ::"r"(8ul << 60 | (uintptr_t)root >> 12) : "memory");

    const uintptr_t clocks[] = {CLOCK, GIB + (CLOCK & 0x1fffff), GIB + 0x200000 + (CLOCK & 0xfff)};
    for (int step = 0; step < 6; step++) {
        uintptr_t clock = clocks[step / 2];
        CHECK(TRANSLATED("amoswap.w.aq zero, zero, (%1)\n ld t3, 0(%2)", clock) == 0);
        CHECK(TRANSLATED("ld t0, 0(%1)\n fence\n ld t3, 0(%2)", clock) == 0);
        CHECK(TRANSLATED("ld t0, 0(%1)\n sd t0, 8(%1)\n sd t0, 16(%1)\n ld t3, 0(%2)\n ld t0, 0(%2)", clock) == 0);
        CHECK(TRANSLATED("ld t0, 0(%1)\n ld t3, 1(%1)\n ld t3, 0(%2)", clock) == MISALIGNED);
    }
    const uintptr_t unmapped = 4ul * GIB, table_in_a_device = 3ul * GIB + 511 * 0x200000, too_wide = 1ul << 40;
    CHECK(TRANSLATED("ld t0, 0(%1)\n ld t3, 0(%2)", unmapped) == PAGE_FAULT);
    CHECK(TRANSLATED("ld t0, 0(%1)\n ld t3, 0(%2)", table_in_a_device) == PAGE_FAULT);
    CHECK(TRANSLATED("ld t0, 0(%1)\n ld t3, 0(%2)", too_wide) == PAGE_FAULT);
    ASM("csrw satp, zero\n sfence.vma" ::: "memory");
}

static uint64_t read_flag(void) {
    uint64_t value;
    ASM("lr.d.aq %0, (%1)" : "=r"(value) : "r"(flag) : "memory");
    return value;
}

static int reader(void *unused) {
    (void)unused;
    ASM("csrw satp, %0" ::"r"(8ul << 60 | (uintptr_t)root_table >> 12));
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        signal(0), await_signal(1);
        ASM("fence i, r" ::: "memory");
        CHECK(data[0] == round);

        signal(0), await_signal(1);
        /* The first walk's own acquire drops the new entry from the L1. The second leaves it there. */
        for (int walk = 0; walk < 2; walk++) {
            ASM("sfence.vma" ::: "memory");
            CHECK(load_translated() == round % 2);
        }

        signal(0);
        while (read_flag() != 2 * round) {}
        CHECK(data[1] == round);

        signal(0);
        while (read_flag() != 2 * round + 1) {}
        CHECK(data[2] == round);
    }
    return 0;
}

static void check_ordering(void) {
    enum { POINTER = 0x01, READABLE = 0x43 };
    root_table[0] = entry(middle_table, POINTER);
    middle_table[0] = entry(leaf_table, POINTER);
    frames[1][1024 / 8] = 1;
    thrd_t thread;
    CHECK(thrd_create(&thread, reader, NULL) == thrd_success);
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        await_signal(0);
        data[0] = round;
        ASM("fence w, o" ::: "memory");
        signal(1), await_signal(0);

        leaf_table[0] = entry(frames[round % 2], READABLE);
        ASM("fence w, o" ::: "memory");
        signal(1), await_signal(0);

        data[1] = round;
        ASM("amoswap.d.rl zero, %1, (%0)" ::"r"(flag), "r"(2 * round) : "memory");
        await_signal(0);

        data[2] = round;
        ASM("fence.tso\n amoswap.d zero, %1, (%0)" ::"r"(flag), "r"(2 * round + 1) : "memory");
    }
    thrd_join(thread, NULL);
}

int main(void) {
    time_hits();
    check_loads();
    check_atomics();
    check_faults();
    check_paging();
    check_own_code();
    check_ordering();
    printf("the seam holds\n");
    return EXIT_SUCCESS;
}
