/* MUMPS. Settings: the ordering ICNTL(7), and SYM, of which 1 does not pivot. */
#include <dmumps_c.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <zmumps_c.h>

#include "peer.h"

typedef struct {
    int is_complex, *order;
    DMUMPS_STRUC_C d;
    ZMUMPS_STRUC_C z;
} Factor;

int peer_start(void) {
    int rank;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank == 0;
}

void peer_stop(void) { MPI_Finalize(); }

#define RUN(id, entry, what)                                      \
    do {                                                          \
        (id).job = what;                                          \
        entry(&(id));                                             \
        if ((id).infog[0] < 0) {                                  \
            fprintf(stderr, "MUMPS error %d\n", (id).infog[0]);   \
            exit(1);                                              \
        }                                                         \
    } while (0)

#define FACTOR(id, entry)                                                               \
    do {                                                                                \
        (id).par = 1;                                                                   \
        (id).sym = settings[1];                                                         \
        (id).comm_fortran = (MUMPS_INT)MPI_Comm_c2f(MPI_COMM_WORLD);                    \
        RUN(id, entry, -1);                                                             \
        (id).icntl[0] = (id).icntl[1] = (id).icntl[2] = (id).icntl[3] = 0; /* silent */ \
        (id).icntl[5] = (id).icntl[7] = 0; /* no matching, no scaling */                \
        (id).icntl[6] = earlier ? 1 : settings[0];                                      \
        (id).perm_in = earlier ? ((Factor *)earlier)->order : NULL;                     \
        (id).n = matrix->size;                                                          \
        (id).nnz = count;                                                               \
        (id).irn = rows;                                                                \
        (id).jcn = matrix->columns;                                                     \
        (id).a = (void *)matrix->values;                                                \
        RUN(id, entry, 4);                                                              \
        factor->order = (id).sym_perm;                                                  \
    } while (0)

void *peer_factor(const Matrix *matrix, const int *settings, void *earlier) {
    Factor *factor = calloc(1, sizeof *factor);
    int count = matrix->starts[matrix->size] - 1, *rows = malloc(count * sizeof(int));
    for (int i = 0; i < matrix->size; i++)
        for (int k = matrix->starts[i]; k < matrix->starts[i + 1]; k++) rows[k - 1] = i + 1;
    factor->is_complex = matrix->is_complex;
    if (matrix->is_complex) FACTOR(factor->z, zmumps_c);
    else FACTOR(factor->d, dmumps_c);
    return factor;
}

void peer_solve(void *handle, double *x) {
    Factor *factor = handle;
    factor->z.rhs = (void *)x;
    factor->d.rhs = x;
    if (factor->is_complex) RUN(factor->z, zmumps_c, 3);
    else RUN(factor->d, dmumps_c, 3);
}
