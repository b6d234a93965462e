/* What a peer solver provides to main.c. */
#ifndef PEER_H
#define PEER_H

/* Compressed rows, counted from 1: the upper triangle of a symmetric matrix, or all of one with a
   symmetric pattern. A complex entry is two doubles. */
typedef struct {
    int size, is_complex, is_symmetric;
    int *starts, *columns;
    double *values;
} Matrix;

/* Returns 0 on the MPI ranks that only help. */
int peer_start(void);
void peer_stop(void);

/* Analyses and factors. `earlier` is the result for another shift of the same pattern, or null. */
void *peer_factor(const Matrix *matrix, const int *settings, void *earlier);

/* Solves in place. */
void peer_solve(void *factor, double *x);

#endif
