/* Multiplies two matrices on one thread and then on all, and prints the speed-up. The second time
 * includes starting the threads, filling their caches and joining them. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>
#include <time.h>

enum { N = 16 };
typedef uint32_t matrix[N][N];

static _Alignas(64) matrix a, b, serial_product, parallel_product;

struct share {
    matrix *product;
    int first_row, end_row;
};

static int multiply_rows(void *argument) {
    const struct share share = *(struct share *)argument;
    for (int i = share.first_row; i < share.end_row; i++) {
        for (int j = 0; j < N; j++) {
            uint32_t sum = 0;
            for (int k = 0; k < N; k++) sum += a[i][k] * b[k][j];
            (*share.product)[i][j] = sum;
        }
    }
    return 0;
}

static long nanoseconds(void) {
    struct timespec now;
    if (!timespec_get(&now, TIME_UTC)) abort();
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

/* Returns how many nanoseconds it took. */
static long multiply(matrix *product, int count) {
    struct share shares[THREADS];
    thrd_t threads[THREADS];
    for (int t = 0; t < count; t++) shares[t] = (struct share){product, N * t / count, N * (t + 1) / count};

    long start = nanoseconds();
    for (int t = 1; t < count; t++) {
        if (thrd_create(&threads[t], multiply_rows, &shares[t]) != thrd_success) abort();
    }
    multiply_rows(&shares[0]);
    for (int t = 1; t < count; t++) thrd_join(threads[t], NULL);
    return nanoseconds() - start;
}

/* The sum over k of (i + k) * (k + 2j), in closed form. */
static uint32_t expected(int i, int j) {
    return N * 2 * i * j + (i + 2 * j) * (N * (N - 1) / 2) + (N - 1) * N * (2 * N - 1) / 6;
}

int main(void) {
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            a[i][j] = i + j;
            b[i][j] = i + 2 * j;
        }
    }
    long serial = multiply(&serial_product, 1);
    long parallel = multiply(&parallel_product, THREADS);

    int wrong = 0;
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            wrong += serial_product[i][j] != expected(i, j) || parallel_product[i][j] != expected(i, j);
        }
    }
    long hundredths = parallel > 0 ? 100 * serial / parallel : 0;
    printf("matrix: %d wrong elements, %ld us on 1 thread, %ld us on %d, speed-up %ld.%ld%ld\n", wrong,
           serial / 1000, parallel / 1000, THREADS, hundredths / 100, hundredths / 10 % 10, hundredths % 10);
    return wrong == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
