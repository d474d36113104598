/* One flat image at address 0. It includes .bss, so no core has to clear that for the others. */
ENTRY(_start)

SECTIONS {
    .text 0 : { *(.text.start) *(.text*) *(.rodata* .srodata*) }
    .data ALIGN(32) : { LONG(0) *(.data* .sdata* .sbss* .bss* COMMON) }
    __end = .;
}
ASSERT(__end <= 0x100000, "the image reaches into the stacks")
