/* The part of C11's <threads.h> that the runtime has. */
#pragma once

#include <time.h>

typedef int thrd_t;
typedef int (*thrd_start_t)(void *);

enum { thrd_success, thrd_error };

/* Fails when every hart has a thread. */
int thrd_create(thrd_t *thread, thrd_start_t function, void *argument);
int thrd_join(thrd_t thread, int *result);
void thrd_yield(void);
