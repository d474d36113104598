/* Two producers and two consumers share a bounded queue without a lock, by Dmitry Vyukov's method:
 * compare-and-swap claims a position, and each cell's turn says who may use it next. */
#include "neat.h"
#include "runtime.h"

enum { CELLS = 4, ITEMS = 20, TOTAL = 2 * ITEMS };

static uint32_t head, tail, turns[CELLS];
static _Alignas(LINE_BYTES) uint32_t items[CELLS];
static _Alignas(LINE_BYTES) uint8_t received[TOTAL + 1];
static uint32_t sums[CORES];

/* A cell's turn is even while it waits for a producer, and odd while it waits for a consumer. */
static uint32_t turn_at(uint32_t position, bool consuming) {
    return position / CELLS * 2 + consuming;
}

static uint32_t claim(uint32_t *end, bool consuming) {
    for (;;) {
        uint32_t position = neat_load(end, NEAT_RELAXED);
        if (neat_load(&turns[position % CELLS], NEAT_RELAXED) == turn_at(position, consuming) &&
            neat_cas(end, position, position + 1, NEAT_ACQUIRE) == position) {
            return position;
        }
    }
}

static void pass_on(uint32_t position, bool consuming) {
    neat_store(&turns[position % CELLS], turn_at(position, consuming) + 1, NEAT_RELEASE);
}

void work(uint32_t core) {
    bool consuming = core % 2;
    for (uint32_t i = 1; i <= ITEMS; i++) {
        uint32_t position = claim(consuming ? &head : &tail, consuming);
        if (consuming) {
            uint32_t item = items[position % CELLS];
            sums[core] += item;
            if (item <= TOTAL) received[item]++;
        } else {
            items[position % CELLS] = core / 2 * ITEMS + i;
        }
        pass_on(position, consuming);
    }
}

void check(void) {
    uint32_t once = 0;
    for (int item = 1; item <= TOTAL; item++) once += received[item] == 1;
    expect("items received once", once, TOTAL);
    expect("sum of items", sums[1] + sums[3], TOTAL * (TOTAL + 1) / 2);
}
