/* The cores pass a turn round by polling a plain variable, as code written for MESI might. Nothing
 * here releases or acquires, so it is up to the L1s to make the stores visible. */
#include "runtime.h"

static _Alignas(LINE_BYTES) volatile uint32_t turn;

void work(uint32_t core) {
    while (turn != core) {
    }
    turn = core + 1;
    while (turn != CORES) {
    }
}

void check(void) { expect("turns", turn, CORES); }
