/* As a kernel is, it is linked high and loaded low. The zeros cross the end of a page. */
PHDRS { code PT_LOAD; data PT_LOAD; }

SECTIONS {
    .text 0xc0001000 : AT(0x1000) { *(.text) } :code
    .data 0xc0001ff8 : AT(0x1ff8) { *(.data) } :data
    .bss : { *(.bss) } :data
}
