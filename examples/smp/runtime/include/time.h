/* The part of C11's <time.h> that the runtime has. The epoch is the board's reset. */
#pragma once

#define TIME_UTC 1

typedef long time_t;

struct timespec {
    time_t tv_sec;
    long tv_nsec;
};

int timespec_get(struct timespec *time, int base);
