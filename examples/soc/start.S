# Every core starts here, with sp at the top of its own 4 KiB of stack. That also gives its number.
    .section .text.start
    .globl _start
_start:
    addi a0, sp, -1
    srli a0, a0, 12
    andi a0, a0, 3
    j run_core
