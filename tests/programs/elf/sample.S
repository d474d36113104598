# The source of sample32.elf and sample64.elf. For BITS of 32 and 64:
#
#   riscv64-unknown-elf-as -march=rv${BITS}i -mno-arch-attr sample.S -o sample.o
#   riscv64-unknown-elf-ld -m elf${BITS}lriscv -n -T sample.ld sample.o -o sample$BITS.elf

    .text
start:
    nop
    nop

    .type work, @function
work:
    nop
    ret
    .size work, . - work
    # This belongs to no symbol.
    nop

    .data
    .byte 1, 2, 3, 4, 5

    .bss
    .zero 6
