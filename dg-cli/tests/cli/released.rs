//! The checkpoints of every release open.

use crate::checks::json;
use crate::folder::Folder;

/// Both checkpoints were stored at `t = 1` by the command below, for `u'' + u = sin 3t` from rest.
#[test]
fn checkpoints_of_version_1_open_whole_and_go_on() {
    for (name, steps) in [("fixed", "--dt 0.1"), ("tolerance", "--tolerance 1e-8")] {
        let (folder, stored) =
            (Folder::new(), format!("{}/tests/version_1/{name}", env!("CARGO_MANIFEST_DIR")));
        folder.write("one", "1\n");
        std::fs::copy(format!("{stored}.ckpt"), folder.path("run.ckpt")).unwrap();
        std::fs::copy(format!("{stored}.csv"), folder.path("out.csv")).unwrap();
        let (before, exact) = (folder.read("out.csv"), |t: f64| (3.0 * t.sin() - (3.0 * t).sin()) / 8.0);

        let (snapshot, serde::de::IgnoredAny) = dg_io::read_checkpoint(folder.path("run.ckpt")).unwrap();
        assert!(snapshot.time() == 1.0 && (snapshot.u()[0] - exact(1.0)).abs() < 1e-8);

        let model = "--mass one --stiffness one --load-vector one --load-expr sin(3*t)";
        folder.run(&format!("solve {model} {steps} --t-end 3 --output out.csv --resume run.ckpt"));
        let (_, rows) = folder.table("out.csv");
        assert!(folder.read("out.csv").starts_with(&before) && rows[rows.len() - 1][0] == 3.0);
        assert!(rows.iter().all(|row| (row[1] - exact(row[0])).abs() < 3e-8), "{rows:?}");
    }
}

/// A folder with a checkpoint that was stored at `t = 1`, and the command that resumes it. The model is
/// `2 u'' + 3 u = 3 g - g''` with `g = sin t`, and has `u = 4 sin t`.
fn held(version: u32) -> (Folder, String) {
    let folder = Folder::new();
    folder.write("m", "2.0,1,0\n1,2,1\n0,1,2\n");
    folder.write("k", "3.0,-3,0\n-3,3,0\n0,0,1\n");
    folder.write("v", "1\n4\n0\n");
    for name in ["held.ckpt", "held.csv", "held.check.csv"] {
        std::fs::copy(
            format!("{}/tests/version_{version}/{name}", env!("CARGO_MANIFEST_DIR")),
            folder.path(name),
        )
        .unwrap();
    }
    let model = "--mass m --stiffness k --layout dense --v0 v --prescribe 1 --prescribe-expr sin(t) --fix 3";
    let results = "--sample-dt 0.25 --fields u,v,a --check --plot held.svg --output held.csv";
    (folder, format!("solve {model} --tolerance 1e-7 {results} --resume held.ckpt"))
}

#[test]
fn a_checkpoint_of_each_version_keeps_its_held_unknowns_peaks_and_error() {
    for (folder, run) in [1, 2].map(held) {
        let (_, checks) = folder.table("held.check.csv");
        let stored = json(&folder, &format!("{run} --t-end 1"));
        assert!(stored["error_estimate"] == checks[checks.len() - 1][7] && stored["slabs"] == checks.len());

        let summary = json(&folder, &format!("{run} --t-end 3"));
        let fastest = &summary["peaks"][4];
        assert!(
            (fastest["value"].as_f64().unwrap() - 4.0).abs() < 1e-12 && fastest["time"] == 0.0,
            "{summary}"
        );
        let (_, rows) = folder.table("held.csv");
        assert_eq!(rows.len(), 13);
        for row in rows {
            let sin = row[0].sin();
            assert!(
                (row[1] - sin).abs() < 1e-7 && (row[2] - 4.0 * sin).abs() < 1e-6 && row[3] == 0.0,
                "{row:?}"
            );
        }
    }
}

/// The checkpoint was stored at `t = 1` by the command below, when a model's labels did not yet name its columns, and a
/// matrix of Rayleigh damping was not recognised. The motion is `u'' + 0.8 u' + 4 u = 0`.
#[test]
fn a_checkpoint_with_numbered_columns_and_a_matrix_of_rayleigh_damping_goes_on() {
    let folder = Folder::new();
    for (name, [first, second]) in [("m", [1.0, 1.0]), ("k", [4.0, 9.0]), ("d", [0.8, 0.8])] {
        folder.write(name, format!("4,1, 4,1, {first:?}\n9,1, 9,1, {second:?}\n"));
    }
    folder.write("v", "1\n0\n");
    for name in ["labelled.ckpt", "labelled.csv"] {
        std::fs::copy(format!("{}/tests/version_2/{name}", env!("CARGO_MANIFEST_DIR")), folder.path(name))
            .unwrap();
    }
    let run = "solve --mass m --stiffness k --damping d --v0 v --fields u --dt 0.1 --output labelled.csv";
    for end in [2, 3] {
        folder.run(&format!("{run} --t-end {end} --resume labelled.ckpt --checkpoint labelled.ckpt"));
    }
    let (header, rows) = folder.table("labelled.csv");
    let damped = f64::sqrt(4.0 - 0.4 * 0.4);
    let exact = |t: f64| (-0.4 * t).exp() * (damped * t).sin() / damped;
    assert_eq!((header.as_str(), rows.len()), ("t,u1,u2", 31));
    assert!(rows.iter().all(|row| (row[1] - exact(row[0])).abs() < 1e-9), "{rows:?}");
}

#[test]
fn the_controllers_record_keeps_its_layout_or_changes_its_version() {
    let (folder, run) = held(2);
    folder.run(&format!("{run} --t-end 1 --checkpoint again.ckpt"));
    let [stored, again] = ["held.ckpt", "again.ckpt"].map(|name| {
        let (snapshot, serde::de::IgnoredAny) = dg_io::read_checkpoint(folder.path(name)).unwrap();
        serde_json::to_value(snapshot).unwrap()["controller"].take()
    });
    assert!(stored == again || stored["version"] != again["version"], "raise RECORD_VERSION");
}

/// Both checkpoints were stored at `t = 2` by the command below, for `u'' + u = sin 3t` from rest.
#[test]
fn checkpoints_of_runs_by_accuracy_open_whole_and_go_on() {
    for route in ["subspace", "full"] {
        let (folder, stored) =
            (Folder::new(), format!("{}/tests/version_2/{route}", env!("CARGO_MANIFEST_DIR")));
        folder.write("one", "1\n");
        std::fs::copy(format!("{stored}.ckpt"), folder.path("run.ckpt")).unwrap();
        std::fs::copy(format!("{stored}.csv"), folder.path("out.csv")).unwrap();
        let (before, exact) = (folder.read("out.csv"), |t: f64| (3.0 * t.sin() - (3.0 * t).sin()) / 8.0);
        let model = "--mass one --stiffness one --load-vector one --load-expr sin(3*t)";
        let run = format!(
            "solve {model} --route {route} --accuracy 1e-7 --sample-dt 0.25 --output out.csv --resume run.ckpt"
        );

        let summary = json(&folder, &format!("{run} --t-end 2"));
        assert!(
            folder.read("out.csv") == before && (0.0..1e-7).contains(&summary["accuracy"].as_f64().unwrap())
        );
        assert!((summary["peaks"][0]["value"].as_f64().unwrap() - 0.5).abs() < 1e-7, "{summary}");

        folder.run(&format!("{run} --t-end 3"));
        let (_, rows) = folder.table("out.csv");
        assert!(
            rows.len() == 13 && rows.iter().all(|row| (row[1] - exact(row[0])).abs() < 0.5e-7),
            "{rows:?}"
        );
    }
}
