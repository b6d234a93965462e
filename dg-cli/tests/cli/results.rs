use crate::checks::json;
use crate::folder::Folder;
use crate::solve::SOLVE;

#[test]
fn samples_and_peaks_come_from_inside_the_slabs() {
    let folder = Folder::with_model();
    let summary = json(
        &folder,
        &format!("{SOLVE} -r 8 --dt 1 --t-end 2.1 --sample-dt 0.3 --fields a,v --dofs 1 --plot p.png"),
    );
    let (header, rows) = folder.table("out.csv");
    assert_eq!((&*header, rows.len()), ("t,v1,a1", 8));
    assert!(
        rows.iter().all(|row| (row[1] + row[0].sin()).abs() < 1e-9 && (row[2] + row[0].cos()).abs() < 1e-9)
    );
    let [value, time] = ["value", "time"].map(|key| summary["peaks"][0][key].as_f64().unwrap());
    assert!((value + 1.0).abs() < 1e-9 && (time - std::f64::consts::FRAC_PI_2).abs() < 1e-6);
    assert!(std::fs::read(folder.path("p.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn npy_holds_the_values_of_the_csv() {
    let folder = Folder::with_model();
    ["csv", "npy"].into_iter().for_each(|kind| {
        _ = folder.run(&format!("{} --dt 0.1 --t-end 1 --fields u,v,a", SOLVE.replace("csv", kind)))
    });
    assert_eq!(
        dg_io::read_matrix(folder.path("out.npy")).unwrap(),
        dg_io::read_matrix(folder.path("out.csv")).unwrap()
    );
}

#[test]
#[cfg(unix)]
fn no_input_is_overwritten_and_no_late_flag_costs_the_old_result() {
    let folder = Folder::with_model();
    std::fs::hard_link(folder.path("a.mtx"), folder.path("link.csv")).unwrap();
    for name in ["dangling", "dangling.svg"] {
        std::os::unix::fs::symlink("missing/file", folder.path(name)).unwrap();
    }
    folder.write("out.csv", "old");
    let (run, stiffness) =
        ("solve --mass m.mtx --stiffness a.mtx --u0 u0.txt --dt 1 --t-end 1 --output", folder.read("a.mtx"));
    for (flags, words) in [
        ("./u0.txt", "is an input"),
        ("link.csv", "is an input"),
        ("out.csv --checkpoint a.mtx", "is an input"),
        ("new.csv --checkpoint ./new.csv", "two different outputs"),
        ("out.csv --plot missing/p.svg", "folder does not exist"),
        ("out.csv --plot p.jpg", ".svg or .png"),
        ("out.csv --sample-dt 0", "--sample-dt"),
        ("out.csv --checkpoint /dev/null", "regular file"),
        ("out.csv --checkpoint dangling", "cannot be written"),
        ("out.csv --plot dangling.svg", "cannot be written"),
    ] {
        folder.fails(&format!("{run} {flags}"), words);
    }
    assert_eq!((folder.read("out.csv"), folder.read("a.mtx")), ("old".into(), stiffness));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    Folder::with_model()
        .fails(&format!("{} --dt 0.1 --t-end 1", SOLVE.replace("out.csv", "/dev/full")), "No space left");
}

#[test]
fn a_refused_resumption_touches_neither_table() {
    let folder = Folder::with_model();
    let run = |flags: &str| format!("{SOLVE} --dt 0.1 --plot p.svg {flags}");
    folder.run(&run("--t-end 1 --checkpoint unchecked"));
    let before = folder.read("out.csv");
    folder.fails(&run("--t-end 2 --check --resume unchecked"), "checked from its start");
    folder.fails(&run("--t-end 1e9 --sample-dt 1e-9"), "--sample-dt is 1e-9, but must be large");
    assert_eq!(folder.read("out.csv"), before);

    folder.run(&run("--t-end 1 --check --checkpoint c"));
    folder.run(&run("--t-end 2 --check --resume c"));
    let before = folder.read("out.csv");
    folder.write("out.check.csv", "another");
    folder.fails(&run("--t-end 3 --check --resume c"), "not the result");
    assert_eq!(folder.read("out.csv"), before);
}

#[test]
fn accelerations_follow_a_record_or_come_with_a_warning() {
    let folder = Folder::with_model();
    let zigzag = |k: usize| (k % 3) as f64 - 0.9;
    folder.write(
        "record",
        (0..=100).map(|k| format!("{},{}\n", k as f64 / 50.0, zigzag(k))).collect::<String>(),
    );
    for (flags, warns) in
        [("--dt 0.1", true), ("--dt 0.02", false), ("--dt 0.007", false), ("--tolerance 1e-2", false)]
    {
        for scheme in ["dg1", "dg2 -r 4"] {
            let fields = "--dofs 1 --fields u,a --sample-dt 0.02";
            let summary = json(
                &folder,
                &format!(
                    "{SOLVE} --ground-motion record --direction all --t-end 2 --scheme {scheme} {flags} {fields}"
                ),
            );
            assert_eq!(
                summary["warnings"].to_string().contains("accelerations are smoothed"),
                warns,
                "{flags}"
            );
            let (_, rows) = folder.table("out.csv");
            assert!(
                warns || rows.iter().enumerate().all(|(k, row)| (row[2] + row[1] + zigzag(k)).abs() < 0.1),
                "{flags}"
            );
        }
    }
    assert_eq!(
        json(&folder, &format!("{SOLVE} --ground-motion record --direction all --t-end 2 --dt 0.1"))["warnings"].to_string(),
        "[]"
    );
}

#[test]
fn rows_stay_at_the_multiples_of_dt_when_a_step_is_cut_at_a_jump() {
    let folder = Folder::with_model();
    folder.write("f", "0\n1\n");
    let summary = json(
        &folder,
        &format!("{SOLVE} --load-vector f --load-expr step(t-0.6) --dt 0.25 --t-end 1 --dofs 2 --fields u"),
    );
    let (_, rows) = folder.table("out.csv");
    assert!(summary["slabs"] == 5 && rows.iter().map(|row| row[0]).eq([0.0, 0.25, 0.5, 0.75, 1.0]));
    assert!((rows[3][1] - (0.75_f64.cos() + 2.0 - 0.15_f64.cos())).abs() < 1e-9);
}
