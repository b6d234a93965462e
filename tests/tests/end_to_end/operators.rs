//! A model that is known only by its products, against the same model as matrices.

use dg_runtime::faer::c64;
use dg_runtime::nalgebra::{DMatrix, DVector};
use dg_runtime::solver::{Factors, Request, Solver};
use dg_runtime::{Error, Integrator, Operator, Result, Signal, SparseMatrix, Strategy, System, Weights};
use dg_tests::relative_error;
use dg_tests::schemes::{dg1, dg2};

const SIZE: usize = 6;

/// `M`, `D` and `A` of a chain with a consistent mass. Its damping is skew, so that no diagonal shows it.
fn matrices() -> [DMatrix<f64>; 3] {
    let banded = |below: f64, own: f64, above: f64| {
        DMatrix::from_fn(SIZE, SIZE, |i, j| {
            [below, own, above].get((j + 1).wrapping_sub(i)).copied().unwrap_or(0.0)
        })
    };
    [banded(1.0, 4.0, 1.0), banded(-0.3, 0.0, 0.3), banded(-9.0, 18.0, -9.0)]
}

struct Dense {
    has_entries: bool,
}

fn sum(weights: Weights) -> DMatrix<f64> {
    let [mass, damping, stiffness] = matrices();
    mass * weights.mass + damping * weights.damping + stiffness * weights.stiffness
}

impl Operator for Dense {
    fn size(&self) -> usize {
        SIZE
    }

    fn add_product(&self, weights: Weights, x: &[f64], y: &mut [f64]) {
        let product = sum(weights) * DVector::from_column_slice(x);
        y.iter_mut().zip(&product).for_each(|(y, term)| *y += term);
    }

    fn diagonal(&self, weights: Weights) -> Vec<f64> {
        sum(weights).diagonal().as_slice().to_vec()
    }

    fn entries(&self) -> Option<[SparseMatrix; 3]> {
        self.has_entries.then(|| matrices().map(|matrix| SparseMatrix::try_from(&matrix).unwrap()))
    }
}

/// Finds each shift's matrix from its products with the unit vectors, and inverts it.
struct ByProducts;

struct Inverses(Vec<DMatrix<c64>>);

impl Solver for ByProducts {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let size = request.system().size();
        let mut inverses = Vec::new();
        for shift in request.shifts() {
            let mut matrix = DMatrix::zeros(size, size);
            for j in 0..size {
                let mut column = vec![0.0; size * shift.width()];
                let mut unit = column.clone();
                unit[j] = -1.0;
                shift.subtract_product(request.system(), &unit, &mut column)?;
                (0..size).for_each(|i| {
                    matrix[(i, j)] = c64::new(column[i], *column.get(size + i).unwrap_or(&0.0))
                });
            }
            assert!((matrix.diagonal() - DVector::from(shift.diagonal(request.system()))).norm() < 1e-12);
            inverses.push(matrix.try_inverse().unwrap());
        }
        Ok(Box::new(Inverses(inverses)))
    }

    fn needs_entries(&self) -> bool {
        false
    }
}

impl Factors for Inverses {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> Result<()> {
        let size = self.0[index].nrows();
        let solution =
            &self.0[index] * DVector::from_fn(size, |i, _| c64::new(x[i], *x.get(size + i).unwrap_or(&0.0)));
        let parts = solution.iter().map(|x| x.re).chain(solution.iter().map(|x| x.im));
        x.iter_mut().zip(parts).for_each(|(x, part)| *x = part);
        Ok(())
    }
}

#[test]
fn products_give_the_motion_that_matrices_give_with_held_unknowns_and_rayleigh_damping() {
    let [mass, damping, stiffness] = matrices();
    let stored = System::new(&mass, &stiffness).unwrap().with_damping(&damping).unwrap();
    let run = |system: System, is_by_products: bool, is_by_tolerance: bool| {
        let system = system.with_rayleigh(0.1, 0.01).unwrap();
        let builder =
            Integrator::builder(&system, dg1(4)).velocity(&[0.0, 1.0, -2.0, 0.5, 0.0, 0.0]).check(true);
        let builder = builder.fix(&[0]).prescribe(&[SIZE - 1], Signal::harmonic(0.3, 0.0));
        let mut integrator =
            if is_by_products { builder.solver(ByProducts) } else { builder }.build().unwrap();
        let steps = if is_by_tolerance { dg_runtime::Steps::tolerance(1e-11) } else { 0.1.into() };
        integrator.run(steps, 3.0).unwrap();
        [integrator.u(), integrator.v()].concat()
    };
    let expected = run(stored, false, false);
    for (has_entries, is_by_products) in [(false, true), (true, true), (true, false)] {
        let system = System::from_operator(Dense { has_entries }).unwrap();
        assert!(relative_error(&run(system.clone(), is_by_products, false), &expected) < 1e-13);
        assert!(relative_error(&run(system, is_by_products, true), &expected) < 1e-9);
    }
}

#[test]
fn what_needs_entries_refuses_an_operator_without_them() {
    let system = System::from_operator(Dense { has_entries: false }).unwrap();
    let step = |builder: dg_runtime::Builder<'static>| builder.build()?.step(0.1).map(drop);
    let refusals = [
        step(Integrator::builder(&system, dg1(2))),
        step(Integrator::builder(&system, dg1(2)).solver(ByProducts).strategy(Strategy::Coupled)),
        step(Integrator::builder(&system, dg2(2)).solver(ByProducts)),
        dg_runtime::check::inspect(&system, dg_runtime::Family::Dg1).map(drop),
        system.clone().with_damping(&matrices()[1]).map(drop),
    ];
    let written = dg_io::Reader::new().write_model(env!("CARGO_TARGET_TMPDIR"), &system);
    assert!(written.unwrap_err().to_string().contains("needs all entries"));
    for refusal in refusals {
        assert!(matches!(refusal, Err(Error::NeedsEntries { .. })), "{refusal:?}");
    }
}

#[test]
fn a_snapshot_is_refused_by_an_operator_with_the_same_diagonals() {
    /// The chain with the sign of its skew damping reversed.
    struct Transposed;
    impl Operator for Transposed {
        fn size(&self) -> usize {
            SIZE
        }

        fn add_product(&self, weights: Weights, x: &[f64], y: &mut [f64]) {
            Dense { has_entries: false }.add_product(Weights { damping: -weights.damping, ..weights }, x, y);
        }

        fn diagonal(&self, weights: Weights) -> Vec<f64> {
            Dense { has_entries: false }.diagonal(weights)
        }
    }
    let builder = |system: Result<System>| Integrator::builder(&system.unwrap(), dg1(1)).solver(ByProducts);
    let chain = || builder(System::from_operator(Dense { has_entries: false }));
    let snapshot = chain().build().unwrap().snapshot();
    assert!(chain().resume(snapshot.clone()).build().is_ok());
    assert!(matches!(
        builder(System::from_operator(Transposed)).resume(snapshot).build(),
        Err(Error::OtherModel)
    ));
}
