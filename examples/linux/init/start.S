#include <asm/unistd.h>

    .text
    .globl _start, system_call, start_thread

_start:
    .option push
    .option norelax
    lla gp, __global_pointer$
    .option pop
    call main
    li a7, __NR_exit_group
    ecall

system_call:
    mv a7, a0
    mv a0, a1
    mv a1, a2
    mv a2, a3
    mv a3, a4
    mv a4, a5
    mv a5, a6
    ecall
    ret

/* clone(flags, stack, parent_tid, tls, child_tid). The new thread has no frame to return to. */
start_thread:
    mv t0, a3
    mv a4, a2
    li a7, __NR_clone
    ecall
    beqz a0, 1f
    ret
1:  jalr t0
    li a0, 0
    li a7, __NR_exit
    ecall
