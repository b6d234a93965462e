/* Times a peer on the matrices M + mu D + mu^2 A.

     peer MATRICES "SETTINGS" RE IM [RE IM ..]

   MATRICES is written by solvers.py. Before each timed part the program prints a line and waits for
   one, so that several processes can be started at the same instant. It then prints the seconds of
   the set-up, the median seconds of solving with every shift, and the relative residual. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "peer.h"

/* MKL asks this before it picks its tuned kernels, and would use slower ones on other makers' processors. */
int mkl_serv_intel_cpu_true(void) { return 1; }

enum { REPEATS = 15, MAX_SHIFTS = 8 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void *read_array(FILE *file, size_t count, size_t size) {
    void *array = malloc(count * size);
    if (!file || fread(array, size, count, file) != count) exit(2);
    return array;
}

static void wait_for_start(int leader) {
    if (!leader) return;
    puts("ready");
    fflush(stdout);
    if (getchar() == EOF) exit(2);
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double complex entry(const Matrix *matrix, const double *values, int k) {
    return matrix->is_complex ? CMPLX(values[2 * k], values[2 * k + 1]) : values[k];
}

/* The residual of the solution for a right-hand side whose doubles are all 1. */
static double residual(const Matrix *matrix, const double *x) {
    double complex *product = calloc(matrix->size, sizeof *product);
    double worst = 0;
    for (int i = 0; i < matrix->size; i++) {
        for (int k = matrix->starts[i] - 1; k < matrix->starts[i + 1] - 1; k++) {
            int j = matrix->columns[k] - 1;
            product[i] += entry(matrix, matrix->values, k) * entry(matrix, x, j);
            if (j != i && matrix->is_symmetric) product[j] += entry(matrix, matrix->values, k) * entry(matrix, x, i);
        }
        double error = cabs(product[i] - CMPLX(1, matrix->is_complex));
        if (!(error <= worst)) worst = error;
    }
    free(product);
    return worst;
}

int main(int argc, char **argv) {
    int leader = peer_start(), shifts = (argc - 3) / 2, settings[3] = {0};
    if (shifts < 1 || shifts > MAX_SHIFTS) return 2;
    sscanf(argv[2], "%d %d %d", settings, settings + 1, settings + 2);
    FILE *file = fopen(argv[1], "rb");
    int n = *(int *)read_array(file, 1, sizeof(int));
    int is_symmetric = *(int *)read_array(file, 1, sizeof(int));
    int *starts = read_array(file, n + 1, sizeof(int)), count = starts[n] - 1;
    int *columns = read_array(file, count, sizeof(int));
    double *mass = read_array(file, count, sizeof(double));
    double *damping = read_array(file, count, sizeof(double));
    double *stiffness = read_array(file, count, sizeof(double));

    Matrix matrices[MAX_SHIFTS];
    void *factors[MAX_SHIFTS];
    double *x[MAX_SHIFTS], times[REPEATS], worst = 0;
    for (int s = 0; s < shifts; s++) {
        double complex mu = CMPLX(atof(argv[3 + 2 * s]), atof(argv[4 + 2 * s]));
        int is_complex = cimag(mu) != 0, width = 1 + is_complex;
        matrices[s] = (Matrix){n, is_complex, is_symmetric, starts, columns, malloc(width * sizeof(double) * count)};
        x[s] = malloc(2 * sizeof(double) * n);
        for (int k = 0; k < count; k++) {
            double complex value = mass[k] + mu * (damping[k] + mu * stiffness[k]);
            matrices[s].values[width * k] = creal(value);
            if (is_complex) matrices[s].values[2 * k + 1] = cimag(value);
        }
    }

    wait_for_start(leader);
    double setup = now();
    for (int s = 0; s < shifts; s++) factors[s] = peer_factor(matrices + s, settings, s ? factors[0] : NULL);
    setup = now() - setup;

    wait_for_start(leader);
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        for (int s = 0; s < shifts; s++)
            for (int k = 0; k < 2 * n; k++) x[s][k] = 1;
        times[repeat] = now();
        for (int s = 0; s < shifts; s++) peer_solve(factors[s], x[s]);
        times[repeat] = now() - times[repeat];
    }
    qsort(times, REPEATS, sizeof *times, ascending);
    for (int s = 0; s < shifts; s++) {
        double error = residual(matrices + s, x[s]);
        if (!(error <= worst)) worst = error;
    }
    if (leader) printf("%g %g %g\n", setup, times[REPEATS / 2], worst);
    peer_stop();
    return 0;
}
