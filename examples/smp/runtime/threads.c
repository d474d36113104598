/* A thread is a hart. Hart 0 runs main, and the others sleep until thrd_create wakes them. */
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

#include "board.h"

enum { MSIP_BIT = 1 << 3 }; /* The software interrupt, in mie and mip */
enum state { FREE, CLAIMED, RUNNING, FINISHED };

/* A thread that yields this often is taken to hang. */
#ifndef MAX_YIELDS
#define MAX_YIELDS 50000
#endif

static struct hart {
    _Alignas(64) atomic_int state;
    thrd_start_t function;
    void *argument;
    int result;
} harts[HARTS];

int main(void);

/* Unlike C's fences, this one also orders memory against the CLINT's registers. */
static void fence_memory_and_devices(void) { __asm__ volatile("fence iorw, iorw" ::: "memory"); }

/* The count is in a CSR, so that a loop that polls makes no stores. */
static void set_yields(unsigned long yields) { __asm__ volatile("csrw mscratch, %0" ::"r"(yields)); }

static void await_software_interrupt(void) {
    for (;;) {
        unsigned long pending;
        __asm__ volatile("csrr %0, mip" : "=r"(pending));
        if (pending & MSIP_BIT) return;
        __asm__ volatile("wfi");
    }
}

static _Noreturn void serve_threads(int id) {
    struct hart *self = &harts[id];
    /* With mstatus.MIE clear, the interrupt ends a wfi and causes no trap. */
    __asm__ volatile("csrw mie, %0" ::"r"(MSIP_BIT));
    for (;;) {
        await_software_interrupt();
        CLINT_MSIP[id] = 0;
        fence_memory_and_devices();
        /* mip may lag behind the CLINT, so one interrupt can wake the hart twice. */
        if (atomic_load_explicit(&self->state, memory_order_acquire) != RUNNING) continue;
        set_yields(0);
        self->result = self->function(self->argument);
        atomic_store_explicit(&self->state, FINISHED, memory_order_release);
    }
}

_Noreturn void start_hart(int id) {
    /* A board may have more harts than the program was built for. */
    while (id >= HARTS) __asm__ volatile("wfi");
    if (id > 0) serve_threads(id);
    set_yields(0);
    exit(main());
}

int thrd_create(thrd_t *thread, thrd_start_t function, void *argument) {
    for (int id = 1; id < HARTS; id++) {
        int expected = FREE;
        if (!atomic_compare_exchange_strong(&harts[id].state, &expected, CLAIMED)) continue;
        harts[id].function = function;
        harts[id].argument = argument;
        *thread = id;
        atomic_store_explicit(&harts[id].state, RUNNING, memory_order_release);
        fence_memory_and_devices();
        CLINT_MSIP[id] = 1;
        return thrd_success;
    }
    return thrd_error;
}

int thrd_join(thrd_t thread, int *result) {
    struct hart *hart = &harts[thread];
    while (atomic_load_explicit(&hart->state, memory_order_acquire) != FINISHED) thrd_yield();
    if (result) *result = hart->result;
    atomic_store_explicit(&hart->state, FREE, memory_order_release);
    return thrd_success;
}

/* No other thread wants this hart, but a wait that never ends should fail and not hang. */
void thrd_yield(void) {
    unsigned long yields;
    __asm__ volatile("csrr %0, mscratch" : "=r"(yields));
    if (yields == MAX_YIELDS) {
        printf("a thread still waits after %lu calls of thrd_yield; MAX_YIELDS sets the limit\n", yields);
        abort();
    }
    set_yields(yields + 1);
}
