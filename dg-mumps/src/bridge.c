/* The few calls of MPI and MUMPS that dg-mumps makes, with plain types. Communicators are Fortran
   handles, which is how MUMPS takes them. An MPI error ends the job, as is MPI's default. */
#include <dlfcn.h>
#include <dmumps_c.h>
#include <mpi.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <zmumps_c.h>

_Static_assert(sizeof(MUMPS_INT) == sizeof(int32_t), "MUMPS must be built with 32-bit integers");

static int is_running(void) {
    int started, ended;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    return started && !ended;
}

/* A rank that fails alone must not wait for the others: by leaving, it has the launcher end them. */
static void finish(int status, void *unused) {
    (void)unused;
    if (status == 0 && is_running()) MPI_Finalize();
}

#ifndef __GLIBC__
static void finish_well(void) { finish(0, NULL); }
#define on_exit(function, argument) atexit(finish_well)
#endif

/* Starts MPI if it is not yet started, and writes a communicator of our own. Returns 0 if MPI has been finalised. */
int dg_start(int *communicator, int *rank, int *size) {
    int started, provided;
    MPI_Comm own;
    MPI_Initialized(&started);
    if (!started) {
        MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
        on_exit(finish, NULL);
    }
    if (!is_running()) return 0;
    MPI_Comm_dup(MPI_COMM_WORLD, &own);
    MPI_Comm_rank(own, rank);
    MPI_Comm_size(own, size);
    *communicator = MPI_Comm_c2f(own);
    return 1;
}

int dg_split(int communicator, int group) {
    MPI_Comm part;
    MPI_Comm_split(MPI_Comm_f2c(communicator), group, 0, &part);
    return MPI_Comm_c2f(part);
}

/* The lowest rank that shares its memory with this one. */
int dg_machine(int communicator) {
    MPI_Comm all = MPI_Comm_f2c(communicator), neighbours;
    int lowest;
    MPI_Comm_rank(all, &lowest);
    MPI_Comm_split_type(all, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &neighbours);
    MPI_Allreduce(MPI_IN_PLACE, &lowest, 1, MPI_INT, MPI_MIN, neighbours);
    MPI_Comm_free(&neighbours);
    return lowest;
}

/* Limits the threads of OpenMP and of the BLAS under MUMPS, whichever of these the program has loaded. */
void dg_limit_threads(int threads) {
    static const char *const names[] = {"omp_set_num_threads", "openblas_set_num_threads", "MKL_Set_Num_Threads"};
    void *program = dlopen(NULL, RTLD_LAZY);
    for (size_t k = 0; program && k < sizeof names / sizeof *names; k++) {
        void (*limit)(int) = (void (*)(int))dlsym(program, names[k]);
        if (limit) limit(threads);
    }
}

void dg_sum(int communicator, double *values, int count) {
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_Comm_f2c(communicator));
}

void dg_broadcast(int communicator, int root, void *bytes, int count) {
    MPI_Bcast(bytes, count, MPI_BYTE, root, MPI_Comm_f2c(communicator));
}

void dg_exchange(int communicator, const double *out, const int *out_counts, const int *out_starts, double *in,
                 const int *in_counts, const int *in_starts) {
    MPI_Alltoallv(out, out_counts, out_starts, MPI_DOUBLE, in, in_counts, in_starts, MPI_DOUBLE,
                  MPI_Comm_f2c(communicator));
}

typedef struct {
    int is_complex;
    union {
        DMUMPS_STRUC_C d;
        ZMUMPS_STRUC_C z;
    };
} Instance;

#define FIELD(instance, name) (*((instance)->is_complex ? &(instance)->z.name : &(instance)->d.name))
#define SET(instance, name, pointer)                                  \
    do {                                                              \
        if ((instance)->is_complex) (instance)->z.name = (void *)(pointer); \
        else (instance)->d.name = (void *)(pointer);                  \
    } while (0)

void dg_run(Instance *instance, int job) {
    FIELD(instance, job) = job;
    if (instance->is_complex) zmumps_c(&instance->z);
    else dmumps_c(&instance->d);
}

Instance *dg_create(int communicator, int is_complex, int symmetry) {
    Instance *instance = calloc(1, sizeof *instance);
    if (!instance) abort();
    instance->is_complex = is_complex;
    FIELD(instance, comm_fortran) = communicator;
    FIELD(instance, par) = 1; /* the host works too */
    FIELD(instance, sym) = symmetry;
    dg_run(instance, -1);
    return instance;
}

void dg_destroy(Instance *instance, int together) {
    if (together && is_running()) dg_run(instance, -2);
    free(instance);
}

/* The indices of ICNTL, CNTL, INFO and INFOG count from 1, as in MUMPS's users' guide. */
void dg_control(Instance *instance, int index, int value) { FIELD(instance, icntl[index - 1]) = value; }
int dg_get_control(Instance *instance, int index) { return FIELD(instance, icntl[index - 1]); }
void dg_real_control(Instance *instance, int index, double value) { FIELD(instance, cntl[index - 1]) = value; }
int dg_info(Instance *instance, int index) { return FIELD(instance, info[index - 1]); }
int dg_global_info(Instance *instance, int index) { return FIELD(instance, infog[index - 1]); }

void dg_set_arrays(Instance *instance, int size, int64_t count, int *rows, int *columns, double *values, int *order,
                   int vectors, double *vector) {
    FIELD(instance, n) = FIELD(instance, lrhs) = size;
    FIELD(instance, nrhs) = vectors;
    FIELD(instance, nnz_loc) = count;
    SET(instance, irn_loc, rows);
    SET(instance, jcn_loc, columns);
    SET(instance, a_loc, values);
    SET(instance, perm_in, order);
    SET(instance, rhs, vector);
}

void dg_set_folder(Instance *instance, const char *folder) {
    strncpy(&FIELD(instance, ooc_tmpdir[0]), folder, sizeof instance->d.ooc_tmpdir - 1);
}

/* Copies the pivot order, which only the host has, and only after the analysis. Returns whether there is one. */
int dg_get_order(Instance *instance, int *order) {
    const int *found = FIELD(instance, sym_perm);
    if (found) memcpy(order, found, FIELD(instance, n) * sizeof *order);
    return found != NULL;
}
