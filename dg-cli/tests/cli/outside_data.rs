//! A real model and a real record, against their published values.

use dg_runtime::faer::{Col, Mat, Side};

use crate::checks::json;
use crate::folder::Folder;

fn path(name: &str) -> String {
    let folder = std::env::var("DG_SHARED").expect("DG_SHARED names the folder of the outside data");
    format!("{folder}/data/{name}")
}

#[test]
#[ignore = "needs the outside data that DG_SHARED names"]
fn the_ore_car_matches_its_modal_solution() {
    let [mass, stiffness, listed] =
        ["bcsstm11", "bcsstk11", "bcsst11eig"].map(|name| path(&format!("models/bcsst11_12/{name}.mtx")));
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

#[test]
#[ignore = "needs the outside data that DG_SHARED names"]
fn el_centro_gives_the_textbook_peaks() {
    let folder = Folder::new();
    folder.write("one", "1\n");
    for (period, expected) in [(0.5, 2.674), (1.0, 5.966), (2.0, 7.465)] {
        let omega = std::f64::consts::TAU / period;
        folder.write_vector("k", &[omega * omega]);
        let model = format!(
            "--mass one --stiffness k --rayleigh {},0 --ground-motion {} --motion-scale 386.09",
            0.04 * omega,
            path("motions/elcentro_chopra.csv")
        );
        for steps in ["-r 4 --dt 0.033", "--tolerance 1e-5"] {
            let summary = json(
                &folder,
                &format!("solve {model} {steps} --t-end 31.18 --sample-dt 0.02 --output out.csv"),
            );
            let (_, rows) = folder.table("out.csv");
            let peak = rows.iter().fold(0.0, |peak, row| row[1].abs().max(peak));
            assert!(rows.len() == 1560 && (peak - expected).abs() < 6e-4, "{period}: {peak}");
            assert!((peak..1.01 * peak).contains(&summary["peaks"][0]["value"].as_f64().unwrap().abs()));
        }
    }
}
