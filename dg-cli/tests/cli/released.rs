//! What a release has promised: its flags, and that its checkpoints open.

use crate::folder::Folder;

#[test]
fn the_flags_are_the_released_ones() {
    let help = ["", "matrices", "analyze", "inspect", "solve"]
        .map(|command| Folder::new().run(&format!("{command} --help")).0);
    insta::assert_snapshot!("help", help.join("\n"));
}

/// Both were stored at `t = 1` by the command below, for `u'' + u = sin 3t` from rest.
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
