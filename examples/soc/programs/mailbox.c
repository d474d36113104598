/* A message queue between each pair of cores, in plain volatile C with no fence: the producer writes
 * a message and then the tail, and the consumer reads them in the other order. */
#include "runtime.h"

enum { SLOTS = 4, WORDS = 3, MESSAGES = 40 };

static volatile struct queue {
    _Alignas(LINE_BYTES) uint32_t head;
    _Alignas(LINE_BYTES) uint32_t tail;
    _Alignas(LINE_BYTES) uint32_t slots[SLOTS][WORDS];
} queues[CORES / 2];
static volatile uint32_t whole[CORES / 2];

static uint32_t word_of(uint32_t message, uint32_t index) { return (message + 1) * (index + 7); }

static void produce(volatile struct queue *queue) {
    for (uint32_t message = 0; message < MESSAGES; message++) {
        while (message - queue->head == SLOTS) {
        }
        for (int i = 0; i < WORDS; i++) queue->slots[message % SLOTS][i] = word_of(message, i);
        queue->tail = message + 1;
    }
}

/* Returns how many messages were whole. */
static uint32_t consume(volatile struct queue *queue) {
    uint32_t count = 0;
    for (uint32_t message = 0; message < MESSAGES; message++) {
        while (queue->tail == message) {
        }
        bool is_whole = true;
        for (int i = 0; i < WORDS; i++) {
            is_whole &= queue->slots[message % SLOTS][i] == word_of(message, i);
        }
        count += is_whole;
        queue->head = message + 1;
    }
    return count;
}

void work(uint32_t core) {
    if (core % 2 == 0) produce(&queues[core / 2]);
    else whole[core / 2] = consume(&queues[core / 2]);
}

void check(void) { expect("whole messages", whole[0] + whole[1], CORES / 2 * MESSAGES); }
