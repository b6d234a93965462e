/* MKL PARDISO. Settings: the ordering iparm[1], the two-level factorisation iparm[23], and whether a
   nonsymmetric matrix is given as a general one, and not as one with a symmetric pattern. */
#include <mkl_pardiso.h>
#include <stdio.h>
#include <stdlib.h>

#include "peer.h"

typedef struct {
    void *handle[64];
    int iparm[64], type, *order;
    const Matrix *matrix;
    double *spare;
} Factor;

static void call(Factor *factor, int phase, double *x) {
    const Matrix *m = factor->matrix;
    int one = 1, silent = 0, error = 0;
    pardiso(factor->handle, &one, &one, &factor->type, &phase, &m->size, m->values, m->starts, m->columns,
            factor->order, &one, factor->iparm, &silent, x, factor->spare, &error);
    if (error) {
        fprintf(stderr, "PARDISO error %d\n", error);
        exit(1);
    }
}

int peer_start(void) { return 1; }
void peer_stop(void) {}

void *peer_factor(const Matrix *matrix, const int *settings, void *earlier) {
    Factor *factor = calloc(1, sizeof *factor);
    factor->matrix = matrix;
    if (matrix->is_symmetric) factor->type = matrix->is_complex ? 6 : 2; /* or positive definite */
    else factor->type = (matrix->is_complex ? 3 : 1) + (settings[2] ? 10 : 0);
    factor->order = earlier ? ((Factor *)earlier)->order : malloc(matrix->size * sizeof(int));
    factor->spare = malloc(2 * sizeof(double) * matrix->size);
    /* What stays zero: no refinement, scaling or matching, and no 2 x 2 pivots. */
    factor->iparm[0] = 1;
    factor->iparm[1] = settings[0];
    factor->iparm[4] = earlier ? 1 : 2; /* take the ordering, or return it */
    factor->iparm[5] = 1;               /* solve in place */
    factor->iparm[9] = 13;
    factor->iparm[23] = settings[1];
    call(factor, 12, NULL);
    return factor;
}

void peer_solve(void *factor, double *x) { call(factor, 33, x); }
