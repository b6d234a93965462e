/* CHOLMOD, for a real matrix that is positive definite. Settings: the ordering, by its number in
   cholmod_core.h, and whether the factor is supernodal. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <suitesparse/cholmod.h>

#include "peer.h"

static cholmod_common common;

int peer_start(void) { return cholmod_start(&common); }
void peer_stop(void) {}

void *peer_factor(const Matrix *matrix, const int *settings, void *earlier) {
    int n = matrix->size, count = matrix->starts[n] - 1;
    /* The rows of the upper triangle are the columns of the lower one. */
    cholmod_sparse *lower = cholmod_allocate_sparse(n, n, count, 1, 1, -1, CHOLMOD_REAL, &common);
    for (int j = 0; j <= n; j++) ((int *)lower->p)[j] = matrix->starts[j] - 1;
    for (int k = 0; k < count; k++) ((int *)lower->i)[k] = matrix->columns[k] - 1;
    memcpy(lower->x, matrix->values, count * sizeof(double));
    common.nmethods = 1;
    common.method[0].ordering = settings[0];
    common.supernodal = settings[1] ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
    cholmod_factor *factor = cholmod_analyze(lower, &common);
    if (earlier || !factor || !cholmod_factorize(lower, factor, &common) || common.status != CHOLMOD_OK) {
        fprintf(stderr, "CHOLMOD status %d\n", common.status);
        exit(1);
    }
    return factor;
}

void peer_solve(void *handle, double *x) {
    cholmod_factor *factor = handle;
    size_t n = factor->n;
    cholmod_dense right = {.nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = x, .xtype = CHOLMOD_REAL};
    cholmod_dense *solution = cholmod_solve(CHOLMOD_A, factor, &right, &common);
    memcpy(x, solution->x, n * sizeof(double));
    cholmod_free_dense(&solution, &common);
}
