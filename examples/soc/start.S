# Every core starts here. Its number, from the window, picks its 4 KiB of stack.
    .section .text.start
    .globl _start
_start:
    li a0, 0x20000000
    lw a0, 0(a0)
    addi t0, a0, 1
    slli t0, t0, 12
    la sp, __stacks
    add sp, sp, t0
    j run_core
