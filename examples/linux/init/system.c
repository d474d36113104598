#include "system.h"

#include <linux/errno.h>
#include <linux/fcntl.h>
#include <linux/futex.h>
#include <linux/mman.h>
#include <linux/sched.h>

/* In start.S. The thread calls `function`, and exits. */
long start_thread(long flags, void *stack_top, atomic_int *id, void (*function)(void));

static long log_file;

void open_log(void) { log_file = SYSCALL(openat, AT_FDCWD, "/dev/kmsg", O_WRONLY); }

struct line {
    char text[160];
    size_t length;
};

static void append(struct line *line, char character) {
    if (line->length < sizeof line->text - 1) line->text[line->length++] = character;
}

static void append_text(struct line *line, const char *text) {
    while (*text) append(line, *text++);
}

static void append_number(struct line *line, unsigned number) {
    if (number >= 10) append_number(line, number / 10);
    append(line, '0' + number % 10);
}

static void begin_line(struct line *line) {
    line->length = 0;
    append_text(line, "init: ");
}

/* Each write is one record of the kernel's log. */
static void end_line(struct line *line) {
    line->text[line->length++] = '\n';
    SYSCALL(write, log_file, line->text, line->length);
}

void report(const char *text, unsigned number) {
    struct line line;
    begin_line(&line);
    for (; *text; text++) {
        if (*text == '#') append_number(&line, number);
        else append(&line, *text);
    }
    end_line(&line);
}

void fail(const char *function, const char *condition) {
    struct line line;
    begin_line(&line);
    append_text(&line, "FAILED in ");
    append_text(&line, function);
    append_text(&line, ": ");
    append_text(&line, condition);
    end_line(&line);
    for (;;) SYSCALL(exit_group, 1);
}

long *map_pages(void *address, int pages, int flags) {
    flags |= MAP_ANONYMOUS;
    long mapped = SYSCALL(mmap, address, pages * PAGE_BYTES, PROT_READ | PROT_WRITE, flags, -1);
    CHECK(mapped > 0);
    return (long *)mapped;
}

int current_cpu(void) {
    unsigned cpu;
    CHECK(SYSCALL(getcpu, &cpu) == 0);
    return cpu;
}

void move_to_cpu(int cpu) {
    unsigned long mask = 1ul << cpu;
    CHECK(SYSCALL(sched_setaffinity, 0, sizeof mask, &mask) == 0);
    CHECK(current_cpu() == cpu);
}

bool futex_wait(atomic_int *word, int value) {
    long result = SYSCALL(futex, word, FUTEX_WAIT, value);
    CHECK(result == 0 || result == -EAGAIN);
    return result == 0;
}

void futex_wake(atomic_int *word) { CHECK(SYSCALL(futex, word, FUTEX_WAKE, 1) >= 0); }

static struct {
    void (*work)(int cpu);
    atomic_int arrived;
    atomic_int id; /* The kernel sets it, and clears it when the thread has exited */
    _Alignas(16) char stack[2048];
} second;

static void second_thread(void) {
    move_to_cpu(1);
    second.arrived = true;
    futex_wake(&second.arrived);
    second.work(1);
    CHECK(current_cpu() == 1);
}

void run_on_both_cpus(void (*work)(int cpu)) {
    move_to_cpu(0);
    second.work = work;
    second.arrived = false;
    long flags = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_PARENT_SETTID |
                 CLONE_CHILD_CLEARTID;
    CHECK(start_thread(flags, second.stack + sizeof second.stack, &second.id, second_thread) > 0);

    /* The thread starts on this CPU. If this one spun, it would wait there for the next tick. */
    while (!second.arrived) futex_wait(&second.arrived, false);
    work(0);
    CHECK(current_cpu() == 0);
    for (int id; (id = second.id) != 0;) futex_wait(&second.id, id);
}
