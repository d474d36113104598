/* The part of C11's <stdio.h> that the runtime has. */
#pragma once

#include <stddef.h>

int putchar(int character);

/* Has %d, %u and %x, each with or without `l`, and %s, %c and %%. Any other format aborts. */
__attribute__((format(printf, 1, 2))) int printf(const char *format, ...);
