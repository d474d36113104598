/* What a boot ROM would do: every hart enters OpenSBI, which is told where the kernel is. */
#include "layout.h"

    .text
    .globl reset
reset:
    csrr a0, mhartid
    li a1, DEVICE_TREE_ADDRESS
    lla a2, next_stage
    li t0, OPENSBI_ADDRESS
    jr t0

/* OpenSBI's struct fw_dynamic_info. */
    .balign 8
next_stage:
    .dword 0x4942534f /* "OSBI" */
    .dword 2          /* The version of this structure */
    .dword KERNEL_ADDRESS
    .dword 1          /* Supervisor mode */
    .dword 0          /* No options */
    .dword 0          /* The hart that boots */

    .section .opensbi, "a"
    .incbin OPENSBI

    .section .kernel, "a"
    .incbin "Image"

    .section .initrd, "a"
    .incbin "initrd.cpio"

    .section .device_tree, "a"
    .incbin "board.dtb"
