//! A real model against its modal solution.

use dg_runtime::faer::{Col, Mat, Side};

use crate::folder::{Folder, shared};

#[test]
#[ignore = "needs the shared folder, named by DG_SHARED"]
fn the_ore_car_matches_its_modal_solution() {
    let [mass, stiffness, listed] =
        ["bcsstm11", "bcsstk11", "bcsst11eig"].map(|name| shared(&format!("models/bcsst11_12/{name}.mtx")));
    let root: Vec<f64> = dg_io::read_matrix(&mass).unwrap().entries().map(|entry| entry.2.sqrt()).collect();
    let n = root.len();
    let mut scaled = Mat::<f64>::zeros(n, n);
    dg_io::read_matrix(&stiffness)
        .unwrap()
        .entries()
        .for_each(|(i, j, x)| scaled[(i, j)] = x / root[i] / root[j]);
    let eigen = scaled.self_adjoint_eigen(Side::Lower).unwrap();
    let published = dg_io::read_vector(&listed).unwrap();
    assert!((0..20).all(|k| (eigen.S()[k] / published[k] - 1.0).abs() < 1e-6));

    // The twenty lowest modes, released from rest.
    let exact = |t: f64| -> Vec<f64> {
        let weighted = eigen.U().subcols(0, 20) * Col::from_fn(20, |k| (eigen.S()[k].sqrt() * t).cos());
        (0..n).map(|i| weighted[i] / root[i]).collect()
    };
    let (folder, start) = (Folder::new(), exact(0.0));
    folder.write_vector("u0.txt", &start);
    let largest = start.iter().fold(0.0, |largest, x| x.abs().max(largest));
    for scheme in ["dg1 -r 3", "dg2 -r 4", "dg1 -r 8"] {
        let flags = "--u0 u0.txt --dt 0.005 --t-end 1 --fields u --output out.csv";
        let (summary, _) =
            folder.run(&format!("solve --mass {mass} --stiffness {stiffness} --scheme {scheme} {flags}"));
        assert!(summary.contains("generated kernels") && summary.contains("decoupled"), "{summary}");
        let (_, rows) = folder.table("out.csv");
        assert_eq!(rows.len(), 201);
        for row in rows {
            let error =
                row[1..].iter().zip(exact(row[0])).fold(0.0, |worst, (a, b)| (a - b).abs().max(worst));
            assert!(error < 1e-7 * largest, "{scheme}, t = {}: {:e}", row[0], error / largest);
        }
    }
}
