// Threads share `cells`, ordered only by the OpenMP construct that argv[1] names. It fails if the
// construct gives a wrong result.
#include <omp.h>

#include <cstring>

enum { THREADS = 4, SIZE = 64 };
int cells[SIZE], total;

static int sum() {
  int result = 0;
  for (int cell : cells) result += cell;
  return result;
}

static void check(bool holds) {
  if (!holds) __builtin_trap();
}

static void regions() {
  for (int round = 1; round < 4; round++) {
#pragma omp parallel for
    for (int i = 0; i < SIZE; i++) cells[(i + 20 * round) % SIZE]++;
    check(sum() == round * SIZE);
  }
}

static void barriers() {
#pragma omp parallel
  for (int round = 1; round < 4; round++) {
#pragma omp for schedule(dynamic)
    for (int i = 0; i < SIZE; i++) cells[i]++;
    check(sum() == round * SIZE);
#pragma omp barrier
  }
}

static void dynamic() {
#pragma omp parallel for schedule(dynamic)
  for (int i = 0; i < SIZE; i++) cells[i] = omp_get_thread_num();
  int shares[THREADS] = {};
  for (int cell : cells) shares[cell]++;
  for (int share : shares) check(share < SIZE / 2);
}

static void nested() {
  omp_set_max_active_levels(2);
#pragma omp parallel num_threads(2)
  {
    int *half = cells + omp_get_thread_num() * SIZE / 2;
#pragma omp parallel for num_threads(2)
    for (int i = 0; i < SIZE / 2; i++) half[i]++;
#pragma omp barrier
    check(sum() == SIZE);
  }
}

static void exclusion() {
  omp_lock_t lock;
  omp_init_lock(&lock);
  long double wide = 0;
#pragma omp parallel
  {
#pragma omp critical
    cells[0]++;
#pragma omp critical(named)
    cells[1]++;
    omp_set_lock(&lock), cells[2]++, omp_unset_lock(&lock);
    while (!omp_test_lock(&lock)) {}
    cells[3]++, omp_unset_lock(&lock);
#pragma omp atomic
    wide += 1;
  }
  check(sum() == 4 * THREADS && wide == THREADS);
}

static void ordered() {
#pragma omp parallel
  {
#pragma omp for ordered schedule(static, 1)
    for (int i = 0; i < SIZE; i++) {
#pragma omp ordered
      check(total++ == i);
    }
#pragma omp for ordered(1) schedule(static, 1)
    for (int i = 1; i < SIZE; i++) {
#pragma omp ordered depend(sink : i - 1)
      cells[i] = cells[i - 1] + 1;
#pragma omp ordered depend(source)
    }
  }
  check(cells[SIZE - 1] == SIZE - 1);
}

static void single() {
#pragma omp parallel
  {
    int value;
#pragma omp single copyprivate(value)
    value = 9;
#pragma omp sections reduction(+ : total)
    {
      total += value;
#pragma omp section
      total += value;
    }
    check(total == 18);
  }
}

static int fibonacci(int n) {
  if (n < 2) return n;
  int a, b;
#pragma omp task shared(a)
  a = fibonacci(n - 1);
#pragma omp task shared(b)
  b = fibonacci(n - 2);
#pragma omp taskwait
  return a + b;
}

// A task copies this with a function of its own.
struct alignas(64) Copied {
  int value = 3;
  Copied() = default;
  Copied(const Copied &other) : value(other.value) { check((long)this % 64 == 0); }
};

static void tasks() {
#pragma omp parallel
#pragma omp single nowait
  {
    check(fibonacci(9) == 34);
    Copied copied;
#pragma omp taskloop firstprivate(copied) num_tasks(8)
    for (int i = 0; i < SIZE; i++) cells[i] = copied.value;
#pragma omp taskloop reduction(+ : total)
    for (int i = 0; i < SIZE; i++) total += cells[i];
    for (int i = 0; i < 8; i++) {
#pragma omp task depend(inout : total)
      total += i;
    }
    omp_event_handle_t event;
#pragma omp task detach(event)
    cells[0] = 0, omp_fulfill_event(event);
  }
  check(total == 3 * SIZE + 28 && sum() == 3 * (SIZE - 1));
}

static void nowait() {
#pragma omp parallel
  {
#pragma omp for nowait
    for (int i = 0; i < SIZE; i++) cells[i] = 1;
    volatile int seen = sum();
    (void)seen;
  }
}

int main(int, char **argv) {
  omp_set_num_threads(THREADS);
#define CASE(name) \
  if (!strcmp(argv[1], #name)) return name(), 0;
  CASE(regions) CASE(barriers) CASE(dynamic) CASE(nested) CASE(exclusion)
  CASE(ordered) CASE(single) CASE(tasks) CASE(nowait)
  return 1;
}
