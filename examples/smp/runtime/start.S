/* Every hart leaves reset here, with its registers undefined. */

#define STACK_BYTES 0x10000

    .section .text.reset, "ax"
    .globl _start
_start:
    .option push
    .option norelax
    la gp, __global_pointer$
    .option pop
    csrw mstatus, zero
    csrw mie, zero
    la t0, trap
    csrw mtvec, t0

    csrr a0, mhartid
    addi t0, a0, 1
    li t1, STACK_BYTES
    mul t0, t0, t1
    la sp, __stacks
    add sp, sp, t0
    tail start_hart

    .balign 4
trap:
    csrr a0, mhartid
    csrr a1, mcause
    csrr a2, mepc
    csrr a3, mtval
    tail report_trap
