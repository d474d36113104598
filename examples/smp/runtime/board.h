/* The registers of devices.sv, for the runtime alone. */
#pragma once

#include <stdint.h>

#define FINISHER (*(volatile uint32_t *)0x100000)
#define FINISHER_PASS 0x5555
#define FINISHER_FAIL 0x3333

#define CLINT_MSIP ((volatile uint32_t *)0x2000000)
#define CLINT_MTIME (*(volatile uint64_t *)0x200bff8)
#define MTIME_HZ 1000000

#define UART_TRANSMIT (*(volatile uint32_t *)0x10000000)
