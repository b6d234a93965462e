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
fn no_input_is_overwritten_and_no_late_flag_costs_the_old_result() {
    let folder = Folder::with_model();
    std::fs::hard_link(folder.path("a.mtx"), folder.path("link.csv")).unwrap();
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
