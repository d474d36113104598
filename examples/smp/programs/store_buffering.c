/* Two threads each store, fence, and load what the other stores. At least one must see the other's
 * store. Nothing but the fence orders the two, so this fails if a core's fences are lost on the way
 * to its cache. The other programs would pass, as their atomics order enough by themselves. */
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { ROUNDS = 64 };

/* Not atomic, because GCC makes even a relaxed atomic store an AMO, which needs no fence. */
static struct {
    _Alignas(64) volatile unsigned round;
    _Alignas(64) unsigned char saw_other[ROUNDS];
} sides[2];
static _Alignas(64) atomic_uint arrivals;

static int play(void *thread) {
    uintptr_t side = (uintptr_t)thread;
    for (unsigned round = 1; round <= ROUNDS; round++) {
        arrivals++;
        while (atomic_fetch_add(&arrivals, 0) < 2 * round) thrd_yield();
        sides[side].round = round;
        atomic_thread_fence(memory_order_seq_cst);
        sides[side].saw_other[round - 1] = sides[!side].round >= round;
    }
    return 0;
}

int main(void) {
    thrd_t other;
    if (thrd_create(&other, play, (void *)1) != thrd_success) abort();
    play(0);
    thrd_join(other, NULL);

    unsigned blind = 0;
    for (int i = 0; i < ROUNDS; i++) blind += !sides[0].saw_other[i] && !sides[1].saw_other[i];
    printf("store_buffering: neither thread saw the other in %u of %u rounds\n", blind, ROUNDS);
    return blind == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
