/* Where everything lies in RAM. */
#define RESET_ADDRESS 0x80000000
#define OPENSBI_ADDRESS 0x80080000
#define KERNEL_ADDRESS 0x80200000
#define INITRD_ADDRESS 0x807e0000
#define DEVICE_TREE_ADDRESS 0x807f0000

/* Linux gets only what it needs of the board's RAM, because it initializes a record for each page. */
#define LINUX_RAM_END 0x80800000
