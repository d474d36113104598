/* One image at the start of RAM. The loader clears its .bss, so no hart has to. */
ENTRY(_start)

SECTIONS {
    .text 0x80000000 : { *(.text.reset) *(.text .text.*) *(.rodata .rodata.* .srodata .srodata.*) }
    .data ALIGN(64) : {
        *(.data .data.*)
        __global_pointer$ = . + 0x800;
        *(.sdata .sdata.*)
    }
    .bss : { *(.sbss .sbss.* .bss .bss.* COMMON) }
    __stacks = ALIGN(4096);
}
