// A square membrane under a harmonic pressure. The matrices and the solvers are Eigen's, and the
// time steps are generated:
//
//   dg generate --scheme dg1 -r 4 --lang c --name dg > dg.h
//   c++ -O2 -I. $(pkg-config --cflags eigen3) examples/eigen/membrane.cpp -o membrane && ./membrane
//
// The program prints the centre's displacement beside the closed form, and fails if they differ.

#include <Eigen/Sparse>
#include <cmath>
#include <complex>
#include <cstdio>
#include <unsupported/Eigen/KroneckerProduct>
#include <vector>

#include "dg.h"

using Complex = std::complex<double>;
using Matrix = Eigen::SparseMatrix<double>;
using Vector = Eigen::VectorXd;

const double pi = std::acos(-1.0);
const int side = 61; // free nodes along an edge of the unit square
const double spacing = 1.0 / (side + 1);
const double decay = 0.2; // D = 2 decay M
const double frequency = 3.0;

Matrix tridiagonal(double diagonal, double beside)
{
    Matrix matrix(side, side);
    for (int i = 0; i < side; ++i) {
        matrix.insert(i, i) = diagonal;
        if (i == 0) continue;
        matrix.insert(i, i - 1) = beside;
        matrix.insert(i - 1, i) = beside;
    }
    return matrix;
}

// What a finite element code already has: here, bilinear elements with a consistent mass.
struct Membrane {
    Matrix mass, damping, stiffness;
    Vector force;
    // One factor for each shift, in the array of its kind.
    Eigen::SimplicialLDLT<Matrix> real_factors[DG_SHIFTS];
    // Eigen's complex LDL^T is for Hermitian matrices, and these are complex symmetric.
    Eigen::SparseLU<Eigen::SparseMatrix<Complex>> complex_factors[DG_SHIFTS];

    Membrane()
    {
        const Matrix line_mass = tridiagonal(4.0, 1.0) * (spacing / 6.0);
        const Matrix line_stiffness = tridiagonal(2.0, -1.0) / spacing;
        mass = Eigen::kroneckerProduct(line_mass, line_mass);
        damping = 2.0 * decay * mass;
        stiffness = Matrix(Eigen::kroneckerProduct(line_mass, line_stiffness))
            + Matrix(Eigen::kroneckerProduct(line_stiffness, line_mass));
        // The pressure has the shape of the lowest mode.
        const Vector wave = (pi * spacing * Vector::LinSpaced(side, 1, side)).array().sin();
        force = mass * Vector(Eigen::kroneckerProduct(wave, wave));
    }

    // Once for a step size.
    bool factor(double dt)
    {
        dg_shift shifts[DG_SHIFTS];
        dg_get_shifts(dt, shifts);
        for (int k = 0; k < DG_SHIFTS; ++k) {
            const Complex mu(shifts[k].mu_re, shifts[k].mu_im);
            const Complex theta(shifts[k].theta_re, shifts[k].theta_im);
            const Eigen::SparseMatrix<Complex> shifted =
                mass.cast<Complex>() + mu * damping.cast<Complex>() + theta * stiffness.cast<Complex>();
            if (shifts[k].is_real) {
                if (real_factors[k].compute(shifted.real()).info() != Eigen::Success) return false;
            } else {
                complex_factors[k].compute(shifted);
                if (complex_factors[k].info() != Eigen::Success) return false;
            }
        }
        return true;
    }
};

Membrane &membrane_of(void *context)
{
    return *static_cast<Membrane *>(context);
}

int multiply(const Matrix &matrix, const double *x, double *y)
{
    Vector::Map(y, matrix.rows()) = matrix * Vector::Map(x, matrix.cols());
    return 0;
}

// The glue: five callbacks.
dg_model callbacks(Membrane &membrane)
{
    dg_model model = {};
    model.n = static_cast<size_t>(membrane.force.size());
    model.context = &membrane;
    model.stiffness = [](void *context, const double *x, double *y) {
        return multiply(membrane_of(context).stiffness, x, y);
    };
    model.damping = [](void *context, const double *x, double *y) {
        return multiply(membrane_of(context).damping, x, y);
    };
    model.load = [](void *context, double t, double *f) {
        const Vector &force = membrane_of(context).force;
        Vector::Map(f, force.size()) = std::sin(frequency * t) * force;
        return 0;
    };
    model.solve_real = [](void *context, int shift, double *x) {
        const auto &factor = membrane_of(context).real_factors[shift];
        auto values = Vector::Map(x, factor.rows());
        values = factor.solve(values).eval();
        return 0;
    };
    model.solve_complex = [](void *context, int shift, double *x) {
        const auto &factor = membrane_of(context).complex_factors[shift];
        auto values = Eigen::VectorXcd::Map(reinterpret_cast<Complex *>(x), factor.rows());
        values = factor.solve(values).eval();
        return 0;
    };
    return model;
}

// The amplitude of the mesh's lowest mode, from rest. The mode is 1 at the centre.
double exact(double t)
{
    const double cosine = std::cos(pi * spacing);
    const double square = 12.0 * (1.0 - cosine) / (spacing * spacing * (2.0 + cosine));
    const double damped = std::sqrt(square - decay * decay);
    const Complex steady = 1.0 / Complex(square - frequency * frequency, 2.0 * decay * frequency);
    const double of_cosine = -steady.imag();
    const double of_sine = (decay * of_cosine - frequency * steady.real()) / damped;
    const double free = of_cosine * std::cos(damped * t) + of_sine * std::sin(damped * t);
    return (steady * std::polar(1.0, frequency * t)).imag() + std::exp(-decay * t) * free;
}

int main()
{
    const double dt = 0.2; // seven steps in the lowest period
    const int steps = 25;
    Membrane membrane;
    if (!membrane.factor(dt)) return 1;
    const dg_model model = callbacks(membrane);
    std::vector<double> u(model.n), v(model.n), inside(model.n), work(DG_WORK_VECTORS * model.n);

    const size_t centre = model.n / 2;
    double at_ends = 0.0, at_middles = 0.0;
    for (int step = 0; step < steps; ++step) {
        const double t = step * dt;
        if (dg_step(&model, t, dt, u.data(), v.data(), work.data()) != DG_OK) return 1;
        if (dg_sample(model.n, dt, work.data(), 0.5, inside.data(), nullptr, nullptr) != DG_OK) return 1;
        at_ends = std::fmax(at_ends, std::abs(u[centre] - exact(t + dt)));
        at_middles = std::fmax(at_middles, std::abs(inside[centre] - exact(t + dt / 2.0)));
    }
    std::printf("%zu unknowns: u(%g) = %.10f, exact %.10f\n", model.n, steps * dt, u[centre], exact(steps * dt));
    std::printf("largest error at the ends of steps %.1e, in their middles %.1e\n", at_ends, at_middles);
    return at_ends < 1e-8 && at_middles < 1e-6 ? 0 : 1;
}
