//! The ways to hand in matrices, and to get the paper's slab matrices out.

use dg_runtime::faer::sparse::{SparseColMat, SparseRowMat, Triplet};
use dg_runtime::{Family, Method, Quadrature, SparseMatrix};
use dg_tests::models::{dense, oscillator};

#[test]
fn every_source_gives_the_same_matrix() {
    let entries = [(0, 0, 1.0), (0, 1, 2.0), (1, 1, 3.0)];
    let triplets = entries.map(|(i, j, x)| Triplet::<u32, u32, f64>::new(i as u32, j as u32, x));
    let by_column = SparseColMat::try_new_from_triplets(2, 2, &triplets).unwrap();
    for matrix in [
        SparseMatrix::from_triplets(2, 2, [(1, 1, 3.0), (0, 1, 1.5), (1, 0, 0.0), (0, 0, 1.0), (0, 1, 0.5)]),
        SparseMatrix::from_csr(2, 2, &[0_i32, 2, 3], &[1, 0, 1], &[2.0, 1.0, 3.0]),
        SparseMatrix::from_csc(2, 2, &[0_usize, 1, 3], &[0, 0, 1], &[1.0, 2.0, 3.0]),
        (&by_column).try_into(),
        by_column.as_ref().try_into(),
        (&SparseRowMat::try_new_from_triplets(2, 2, &triplets).unwrap()).try_into(),
        (&dense(2, &[1.0, 2.0, 0.0, 3.0])).try_into(),
    ] {
        assert_eq!(matrix.unwrap().entries().collect::<Vec<_>>(), entries);
    }
}

#[test]
fn slab_matrices_of_degree_one_are_those_derived_by_hand() {
    let (m, d, a, h) = (2.0, 3.0, 72.0, 0.5);
    let dg1 = [
        m + h * d + h * h * a / 2.0,
        m - h * h * a / 6.0,
        -m + h * h * a / 6.0,
        m + h * d / 3.0 + h * h * a / 18.0,
    ];
    let dg2 = [a, -a, a, 4.0 * m / (h * h) + 4.0 * d / h + a];
    for (family, expected) in [(Family::Dg1, dg1), (Family::Dg2, dg2)] {
        let matrix =
            oscillator(m, d, a).slab_matrix(Method::new(family, 1, Quadrature::Exact).unwrap(), h).unwrap();
        let found: Vec<f64> = matrix.entries().map(|entry| entry.2).collect();
        assert!(dg_tests::relative_error(&found, &expected) < 1e-15);
    }
}
