/* Each check reports one line, or ends init. */
#pragma once

/* threads.c */
void check_atomics(void);
void check_mutex(void);
void check_futex_handoff(void);
void check_migration(void);

/* memory.c */
void check_fork(void);
void check_remapping(void);
