use crate::folder::Folder;

pub const SOLVE: &str = "solve --mass m.mtx --stiffness a.mtx --u0 u0.txt --output out.csv";

#[test]
fn the_table_has_a_row_for_the_start_and_each_slab() {
    let folder = Folder::with_model();
    for (scheme, words) in [("-r 5", "generated"), ("-r 14", "run-time"), ("-r 5 --coupled", "1 coupled")] {
        assert!(folder.run(&format!("{SOLVE} --scheme dg1 {scheme} --dt 0.3 --t-end 1")).0.contains(words));
        let (header, rows) = folder.table("out.csv");
        assert_eq!(header, "t,u1,u2,v1,v2");
        assert_eq!(rows.iter().map(|row| row[0]).collect::<Vec<_>>(), [0.0, 0.3, 0.6, 3.0 * 0.3, 1.0]);
        for row in rows {
            let (sin, cos) = row[0].sin_cos();
            assert!(
                row[1..].iter().zip([cos, cos, -sin, -sin]).all(|(a, b)| (a - b).abs() < 1e-12),
                "{row:?}"
            );
        }
    }
}

#[test]
fn rayleigh_damping_gives_the_damped_cosine() {
    let folder = Folder::with_model();
    folder
        .run(&format!("{SOLVE} --rayleigh 0.1,0.1 --scheme dg2 -r 5 --dt 0.1 --t-end 2 --fields u --dofs 2"));
    let (header, rows) = folder.table("out.csv");
    let omega = 0.99_f64.sqrt();
    let expected = (-0.2_f64).exp() * ((2.0 * omega).cos() + 0.1 / omega * (2.0 * omega).sin());
    assert_eq!(header, "t,u2");
    assert!((rows[20][1] - expected).abs() < 1e-12);
}

#[test]
fn a_failed_start_names_the_cause_and_leaves_the_old_result() {
    let folder = Folder::with_model();
    folder.write("out.csv", "old");
    folder.write("three.txt", "1\n2\n3\n");
    folder.write("bad.txt", "1\nx\n");
    folder.write("ones.mtx", "%%MatrixMarket matrix array real general\n2 2\n1\n1\n1\n1\n");
    for (flags, words) in [
        ("--dt 0 --t-end 1", "dt is 0.0, but must be positive"),
        ("--dt -1 --t-end 1", "dt is -1.0"),
        ("--dt 1 --t-end -1", "--t-end is -1.0"),
        ("--dt 1 --t-end 1 --dofs 0", "count from 1 to 2"),
        ("--dt 1 --t-end 1 --dofs 1-3", "no unknown 3"),
        ("--dt 1 --t-end 1 --v0 three.txt", "has 3 entries"),
        ("--dt 1 --t-end 1 --v0 bad.txt", "bad.txt, line 2"),
        ("--dt 1 --t-end 1 --damping none.mtx", "none.mtx"),
    ] {
        folder.fails(&format!("{SOLVE} {flags}"), words);
    }
    folder
        .fails("solve --mass ones.mtx --stiffness ones.mtx --dt 0.1 --t-end 1 --output out.csv", "singular");
    assert_eq!(folder.read("out.csv"), "old");
}
