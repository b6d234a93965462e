//! `dg analyze`, `dg inspect`, `--check` and `--tolerance`.

use serde_json::{Value, json};

use crate::folder::Folder;
use crate::solve::SOLVE;

pub fn json(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(&folder.run(&format!("{arguments} --format json")).0).unwrap()
}

#[test]
fn analyze_states_order_and_stability_and_draws_them() {
    let folder = Folder::new();
    for (flags, order, l_stable) in
        [("dg1 -r 3", 7, true), ("dg1 -r 3 --quadrature lobatto", 6, true), ("dg2 -r 3", 5, false)]
    {
        let facts = json(&folder, &format!("analyze --scheme {flags} --plot p.svg"));
        assert_eq!(
            [&facts["order"], &facts["a_stable"], &facts["l_stable"]],
            [&json!(order), &json!(true), &json!(l_stable)]
        );
        assert!(folder.read("p.svg").contains("Newmark"));
    }
    folder.fails("analyze --plot p.pdf", ".svg or .png");
    folder.fails("analyze --frequency 1", "--tolerance");
    folder.fails("analyze --frequency -1 --t-end 1 --tolerance 1e-3", "the frequency");
}

#[test]
fn the_recommended_step_just_meets_the_tolerance() {
    let folder = Folder::with_model();
    let advice = json(
        &folder,
        &format!("analyze -r 2 --frequency {} --t-end 200 --tolerance 1e-4", 1.0 / std::f64::consts::TAU),
    );
    assert!(advice["cheapest"]["r"].as_u64().unwrap() > 2);
    folder.run(&format!("{SOLVE} -r 2 --dt {} --t-end 200", advice["recommended"]["dt"]));
    let last = folder.table("out.csv").1.pop().unwrap();
    assert!((0.7e-4..1e-4).contains(&(last[1] - 200.0_f64.cos()).hypot(last[3] + 200.0_f64.sin())));
}

#[test]
fn inspect_describes_a_model_with_a_massless_unknown() {
    let facts = json(&Folder::with_model(), "inspect --mass m.mtx --stiffness a.mtx --dt 0.1 -r 2");
    assert_eq!(
        [&facts["unknowns"], &facts["massless_unknowns"], &facts["rigid_modes"]],
        [&json!(2), &json!([2]), &json!(0)]
    );
    assert!((facts["lowest_frequency"].as_f64().unwrap() * std::f64::consts::TAU - 1.0).abs() < 1e-9);
    assert!(facts["condition_dg1"].as_f64().unwrap() > 1.0 && facts["highest_frequency"].is_null());
}

#[test]
fn a_tolerance_replaces_the_step() {
    let folder = Folder::with_model();
    for degree in ["-r 3", ""] {
        let summary =
            json(&folder, &format!("{SOLVE} {degree} --tolerance 1e-8 --t-end 30 --sample-dt 0.01"));
        let (_, rows) = folder.table("out.csv");
        let error = |row: &Vec<f64>| (row[1] - row[0].cos()).hypot(row[3] + row[0].sin());
        let printed = summary["error_estimate"].as_f64().unwrap();
        assert!(
            printed <= 1e-8 && (0.5..2.0).contains(&(rows.iter().map(error).fold(0.0, f64::max) / printed))
        );
        assert!(
            rows.last().unwrap()[0] == 30.0 && rows.iter().all(|row| (row[2] - row[0].cos()).abs() < 1e-8)
        );
    }
    folder.fails(&format!("{SOLVE} --tolerance 1e-20 --t-end 30"), "cannot be reached");
    folder.fails(&format!("{SOLVE} --tolerance 1e-6 --dt 1 --t-end 30"), "cannot be used with");
}

#[test]
fn check_writes_a_balance_for_each_slab() {
    let folder = Folder::with_model();
    folder.run(&format!("{SOLVE} --rayleigh 0.1,0 --dt 0.5 --t-end 5 --check"));
    let (header, rows) = folder.table("out.check.csv");
    assert_eq!((&*header, rows.len()), ("t,stored,input,damping,scheme,defect,residual,error_estimate", 10));
    assert!((rows[9][1] + rows.iter().map(|row| row[3] + row[4]).sum::<f64>() - 0.5).abs() < 1e-13);
}

#[test]
fn a_run_that_overflows_warns_names_the_time_and_keeps_its_output() {
    let folder = Folder::with_model();
    folder.write("a.mtx", "%%MatrixMarket matrix array real symmetric\n2 2\n0\n-1\n1\n");
    folder.fails(&format!("{SOLVE} --dt 1 --t-end 1000"), "not finite at t = 7");
    assert!(folder.table("out.csv").1.len() > 700);
    assert!(
        folder.run(&format!("{SOLVE} --dt 1 --t-end 1")).1.contains("warning: the stiffness is indefinite")
    );
}
