/* Drives a generated header named `scheme`, as C or as C++, with dense matrices.
 * tests/cli/generate.rs writes the input, and says what is expected. */
#include "scheme.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef __cplusplus
#include <complex>
typedef std::complex<double> number;
#define NUMBER(re, im) number(re, im)
#define creal std::real
#define cabs std::abs
#else
#include <complex.h>
typedef double complex number;
#define NUMBER(re, im) ((re) + (im) * (number)I)
#endif

enum { N = 3, LARGEST = N * (SCHEME_BLOCKS + 2) };

typedef struct {
    double dt, mass[N][N], damping[N][N], stiffness[N][N], force[N], load_end;
    scheme_shift shifts[SCHEME_SHIFTS];
    number matrix[LARGEST][LARGEST];
    /* Counts down the calls of callbacks. The call that finds it at 0 fails. */
    int countdown;
} problem;

static int fails(void *context)
{
    return ((problem *)context)->countdown-- == 0;
}

static void eliminate(problem *p, int size, number *x)
{
    for (int k = 0; k < size; ++k) {
        int best = k;
        for (int i = k; i < size; ++i) best = cabs(p->matrix[i][k]) > cabs(p->matrix[best][k]) ? i : best;
        for (int j = 0; j <= size; ++j) {
            number *upper = j < size ? &p->matrix[k][j] : &x[k];
            number *lower = j < size ? &p->matrix[best][j] : &x[best];
            const number kept = *upper;
            *upper = *lower;
            *lower = kept;
        }
        for (int i = k + 1; i < size; ++i) {
            const number factor = p->matrix[i][k] / p->matrix[k][k];
            for (int j = k; j < size; ++j) p->matrix[i][j] -= factor * p->matrix[k][j];
            x[i] -= factor * x[k];
        }
    }
    for (int k = size - 1; k >= 0; --k) {
        for (int j = k + 1; j < size; ++j) x[k] -= p->matrix[k][j] * x[j];
        x[k] /= p->matrix[k][k];
    }
}

static int eliminate_real(problem *p, int size, double *x)
{
    number values[LARGEST];
    for (int i = 0; i < size; ++i) values[i] = x[i];
    eliminate(p, size, values);
    for (int i = 0; i < size; ++i) x[i] = creal(values[i]);
    return fails(p);
}

static void set_block(problem *p, int row, int column, number m, number d, number a)
{
    for (int i = 0; i < N; ++i) {
        for (int j = 0; j < N; ++j) {
            p->matrix[row * N + i][column * N + j] = m * p->mass[i][j] + d * p->damping[i][j] + a * p->stiffness[i][j];
        }
    }
}

static int solve_real(void *context, int shift, double *x)
{
    problem *p = (problem *)context;
    if (!p->shifts[shift].is_real) abort();
    set_block(p, 0, 0, 1.0, p->shifts[shift].mu_re, p->shifts[shift].theta_re);
    return eliminate_real(p, N, x);
}

static int solve_complex(void *context, int shift, double *x)
{
    problem *p = (problem *)context;
    const scheme_shift s = p->shifts[shift];
    if (s.is_real) abort();
    set_block(p, 0, 0, 1.0, NUMBER(s.mu_re, s.mu_im), NUMBER(s.theta_re, s.theta_im));
    eliminate(p, N, (number *)x);
    return fails(p);
}

static int solve_block(void *context, int shift, double *x)
{
    problem *p = (problem *)context;
    const scheme_shift s = p->shifts[shift];
    set_block(p, 0, 0, 1.0, s.mu_re, s.theta_re);
    set_block(p, 0, 1, 0.0, -s.mu_im, -s.theta_im);
    set_block(p, 1, 0, 0.0, s.mu_im, s.theta_im);
    set_block(p, 1, 1, 1.0, s.mu_re, s.theta_re);
    return eliminate_real(p, 2 * N, x);
}

#ifdef DG2
static int solve_coupled(void *context, double *x)
{
    problem *p = (problem *)context;
    double m[SCHEME_BLOCKS][SCHEME_BLOCKS], d[SCHEME_BLOCKS][SCHEME_BLOCKS], a[SCHEME_BLOCKS][SCHEME_BLOCKS];
    scheme_get_blocks(p->dt, m, d, a);
    for (int l = 0; l < SCHEME_BLOCKS; ++l) {
        for (int k = 0; k < SCHEME_BLOCKS; ++k) set_block(p, l, k, m[l][k], d[l][k], a[l][k]);
    }
    return eliminate_real(p, SCHEME_BLOCKS * N, x);
}
#endif

static void multiply(double matrix[N][N], const double *x, double *y)
{
    for (int i = 0; i < N; ++i) y[i] = matrix[i][0] * x[0] + matrix[i][1] * x[1] + matrix[i][2] * x[2];
}

static int stiffness(void *context, const double *x, double *y)
{
    multiply(((problem *)context)->stiffness, x, y);
    return fails(context);
}

static int damping(void *context, const double *x, double *y)
{
    multiply(((problem *)context)->damping, x, y);
    return fails(context);
}

static int load(void *context, double t, double *f)
{
    const problem *p = (const problem *)context;
    if (t > 0.0 && t < p->load_end) {
        for (int i = 0; i < N; ++i) f[i] += p->force[i] * sin(2.0 * t + 1.0);
    }
    return fails(context);
}

static void read_numbers(int count, double *values)
{
    for (int i = 0; i < count; ++i) {
        if (scanf("%lf", &values[i]) != 1) abort();
    }
}

static void print(const double *values)
{
    for (int i = 0; i < N; ++i) printf("%.17e\n", values[i]);
}

static void expect(scheme_status found, scheme_status expected)
{
    if (found != expected) abort();
}

/* Makes invalid calls, none of which may change the state. */
static void misuse(const scheme_model *model, problem *p, double *u, double *v, double *work)
{
    scheme_model unsolved = *model;
    unsolved.solve_real = unsolved.solve_complex = unsolved.solve_block = NULL;
#ifdef DG2
    unsolved.solve_coupled = NULL;
#endif
    double spoilt[N] = {0.0, (double)NAN, 0.0};
    expect(scheme_step(&unsolved, 0.0, p->dt, u, v, work), SCHEME_MISSING_CALLBACK);
    expect(scheme_step(model, 0.0, 0.0, u, v, work), SCHEME_BAD_ARGUMENT);
    expect(scheme_step(model, (double)NAN, p->dt, u, v, work), SCHEME_BAD_ARGUMENT);
    expect(scheme_step(model, 0.0, p->dt, u, v, NULL), SCHEME_BAD_ARGUMENT);
    p->countdown = -1;
    expect(scheme_step(model, 0.0, p->dt, u, spoilt, work), SCHEME_NOT_FINITE);
    expect(scheme_sample(N, p->dt, work, 0.5, u, NULL, NULL), SCHEME_BAD_ARGUMENT);
    for (int call = -2 - p->countdown; call >= 0; --call) {
        p->countdown = call;
        expect(scheme_step(model, 0.0, p->dt, u, v, work), SCHEME_CALLBACK_FAILED);
        expect(scheme_sample(N, p->dt, work, 0.5, u, NULL, NULL), SCHEME_BAD_ARGUMENT);
    }
    p->countdown = -1;
}

static int count_product(void *context, const double *x, double *y)
{
    (void)x;
    (void)y;
    ++*(int *)context;
    return 0;
}

static int count_solve(void *context, int shift, double *x)
{
    (void)shift;
    return count_product(context, x, x);
}

/* Steps an empty model, as an MPI rank that owns no unknowns does. */
static void step_without_unknowns(void)
{
    static scheme_model empty;
    static int calls;
    empty.context = &calls;
    empty.stiffness = count_product;
    empty.solve_real = empty.solve_complex = count_solve;
    expect(scheme_step(&empty, 0.0, 1.0, NULL, NULL, NULL), SCHEME_OK);
    expect(scheme_sample(0, 1.0, NULL, 0.5, NULL, NULL, NULL), SCHEME_OK);
    if (calls < 2 + SCHEME_SHIFTS) abort();
}

int main(void)
{
    static problem p;
    static scheme_model model;
    int slabs, is_damped, is_loaded, is_complex;
    double u[N], v[N], inside[3][N];
    /* The workspace is on the heap, where a sanitiser sees its end. */
    double *work = (double *)malloc(sizeof(double) * SCHEME_WORK_VECTORS * N);
    if (!work || scanf("%d %d %d %d %lf", &slabs, &is_damped, &is_loaded, &is_complex, &p.dt) != 5) abort();
    read_numbers(1, &p.load_end);
    for (int i = 0; i < N; ++i) read_numbers(N, p.mass[i]);
    for (int i = 0; i < N; ++i) read_numbers(N, p.damping[i]);
    for (int i = 0; i < N; ++i) read_numbers(N, p.stiffness[i]);
    read_numbers(N, p.force);
    read_numbers(N, u);
    read_numbers(N, v);
    for (int i = 0; i < SCHEME_WORK_VECTORS * N; ++i) work[i] = (double)NAN;

    scheme_get_shifts(p.dt, p.shifts);
    model.n = N;
    model.context = &p;
    model.stiffness = stiffness;
    model.damping = is_damped ? damping : NULL;
    model.load = is_loaded ? load : NULL;
    model.solve_real = solve_real;
    model.solve_complex = is_complex ? solve_complex : NULL;
    model.solve_block = is_complex ? NULL : solve_block;
#ifdef DG2
    model.solve_coupled = solve_coupled;
#endif
    misuse(&model, &p, u, v, work);
    step_without_unknowns();
    printf("%d\n", SCHEME_ORDER);
    for (int slab = 0; slab < slabs; ++slab) {
        expect(scheme_step(&model, slab * p.dt, p.dt, u, v, work), SCHEME_OK);
        expect(scheme_sample(N, p.dt, work, 1.5, u, NULL, NULL), SCHEME_BAD_ARGUMENT);
        expect(scheme_sample(N, p.dt, work, 1.0 + 1e-12, inside[0], NULL, NULL), SCHEME_OK);
        expect(scheme_sample(N, p.dt, work, 0.3, inside[0], inside[1], NULL), SCHEME_OK);
        expect(scheme_sample(N, p.dt, work, 0.3, NULL, NULL, inside[2]), SCHEME_OK);
        for (int field = 0; field < 3; ++field) print(inside[field]);
        print(u);
        print(v);
    }
    free(work);
    return 0;
}
