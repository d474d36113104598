#include "layout.h"

ENTRY(reset)

/* A segment for each image, so that the gaps between them are not loaded. */
PHDRS {
    reset PT_LOAD;
    opensbi PT_LOAD;
    kernel PT_LOAD;
    initrd PT_LOAD;
    device_tree PT_LOAD;
}

SECTIONS {
    .text RESET_ADDRESS : { *(.text) } :reset
    .opensbi OPENSBI_ADDRESS : { *(.opensbi) } :opensbi
    .kernel KERNEL_ADDRESS : { *(.kernel) } :kernel
    .initrd INITRD_ADDRESS : { *(.initrd) } :initrd
    .device_tree DEVICE_TREE_ADDRESS : { *(.device_tree) } :device_tree
}
