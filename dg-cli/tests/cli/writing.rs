//! No finished table is lost, and no name becomes a formula or breaks a plot.

use crate::folder::Folder;
use crate::solve::SOLVE;

/// A load that is not finite after `t = 2`.
const FAILING: &str = "--load-at 1 --load-expr sqrt(2-t) --dt 0.5";

fn files(folder: &Folder, inside: &str) -> Vec<String> {
    let entries = folder.path(inside).read_dir().unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_failed_run_keeps_its_rows_beside_the_finished_table_until_the_next_run() {
    let folder = Folder::with_model();
    let run = format!("{SOLVE} {FAILING} --plot p.svg --check --t-end");
    folder.run(&format!("{run} 1"));
    let names = files(&folder, "");
    let finished = ["out.csv", "out.check.csv", "p.svg"].map(|name| folder.read(name));
    folder.fails(&format!("{run} 3"), "the rows so far are in out.csv.partial, and out.csv is as it was");
    assert_eq!(["out.csv", "out.check.csv", "p.svg"].map(|name| folder.read(name)), finished);
    assert_eq!(folder.table("out.csv.partial").1.len(), 5);
    folder.run(&format!("{run} 1.5"));
    assert_eq!((files(&folder, ""), folder.table("out.csv").1.len()), (names, 4));
}

#[test]
fn a_run_goes_on_from_the_rows_that_a_failed_extension_has_kept() {
    for name in ["out.csv", "out.npy"] {
        let folder = Folder::with_model();
        let run = format!("{} {FAILING} --t-end", SOLVE.replace("out.csv", name));
        let read = || std::fs::read(folder.path(name)).unwrap();
        folder.run(&format!("{run} 2"));
        let whole = read();
        folder.run(&format!("{run} 1 --checkpoint c"));
        let half = read();
        folder.fails(&format!("{run} 3 --checkpoint c --resume c"), "partial");
        assert_eq!(read(), half);
        folder.run(&format!("{run} 2 --resume c"));
        assert_eq!((read(), files(&folder, "").len()), (whole, 5));
    }
}

#[test]
fn a_suite_that_fails_leaves_all_of_the_earlier_one() {
    let folder = Folder::with_model();
    folder.write("short", "0,0\n1,1\n");
    folder.write("long", "0,0\n1.5,1\n");
    let suite = format!("{} {FAILING} --direction all --suite short long", SOLVE.replace("out.csv", "all"));
    folder.run(&suite);
    let read = || ["short", "long", "peaks"].map(|name| folder.read(&format!("all/{name}.csv")));
    let finished = read();
    folder.write("short", "0,0\n1,7\n");
    folder.write("long", "0,0\n3,1\n");
    folder.fails(&suite, "long.csv.partial");
    assert_eq!(read(), finished);
}

#[test]
#[cfg(unix)]
fn a_table_is_replaced_through_its_link_and_keeps_its_permissions() {
    use std::os::unix::fs::PermissionsExt;
    let folder = Folder::with_model();
    folder.write("private", "old");
    std::fs::set_permissions(folder.path("private"), PermissionsExt::from_mode(0o600)).unwrap();
    std::os::unix::fs::symlink("private", folder.path("out.csv")).unwrap();
    folder.run(&format!("{SOLVE} --dt 0.5 --t-end 1"));
    assert!(folder.path("out.csv").is_symlink() && folder.table("private").1.len() == 3);
    assert_eq!(folder.path("private").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn names_stay_text() {
    let folder = Folder::with_model();
    folder.write("rows", ",a,b\n@SUM(A1),1,0\n\"x;-2+3\",0,1\n<b\u{7}&,1,1\n");
    folder.write("+cmd.csv", "0,0\n1,1\n");
    let run = SOLVE.replace("out.csv", "all");
    folder.run(&format!(
        "{run} --dofs 1 --fields u --observe rows --plot p.svg --direction all --suite +cmd.csv"
    ));
    let names = "u1,'@SUM(A1),x;'-2+3,<b\u{7}&";
    assert_eq!(folder.table("all/+cmd.csv").0, format!("t,{names}"));
    assert!(folder.read("all/peaks.csv").starts_with(&format!("record,{names}\n'+cmd,")));
    assert!(folder.read("all/+cmd.svg").contains("&lt;b\u{fffd}&amp;"));
}

#[test]
fn a_large_table_is_told_of_at_once_and_one_that_no_disk_holds_is_refused() {
    let folder = Folder::with_model();
    let failing = "--load-at 1 --load-expr sqrt(-1-t) --t-end 1";
    for steps in ["--dt 1e-6", "--sample-dt 1e-6"] {
        folder.fails(
            &format!("{SOLVE} {failing} {steps}"),
            "writes about 105.0 MB or more: choose columns with --dofs",
        );
    }
    folder.fails(&format!("{SOLVE} --dt 1e-15 --t-end 1"), "their disk has");
    assert!(!folder.path("out.csv").exists());
}

#[test]
fn of_many_columns_the_summary_lists_the_largest_of_each_kind() {
    let folder = Folder::with_model();
    folder.write("rows", (1..=40).map(|row| format!("{}.5,0\n", (row * 7) % 41)).collect::<String>());
    let (summary, _) = folder.run(&format!("{SOLVE} --dt 0.5 --t-end 1 --observe rows"));
    for words in [
        "o35 = 4.050000e1",
        "v1 = -8.414710e-1 at t = 1, the largest of its kind",
        "v2 = ",
        "and 20 more",
        "0.1592 Hz",
    ] {
        assert!(summary.contains(words), "{summary}");
    }
}

#[test]
fn a_ground_motion_needs_a_direction_that_is_no_axis() {
    let folder = Folder::with_model();
    folder.write("quake", "0,0\n1,1\n");
    folder.write("map", "4 1\n4 2\n");
    let run = format!("{SOLVE} --ground-motion quake");
    folder.fails(&run, "pass --direction all");
    folder.fails(&format!("{run} --dof-map map --direction 2"), "could be an axis or one unknown");
    let table = |direction: &str| {
        folder.run(&format!("{run} --dof-map map --dofs 1 --direction {direction}"));
        folder.read("out.csv")
    };
    assert_eq!([table("all"), table("1-1")], [table("1,2"), table("*:1")]);
}

#[test]
fn a_table_that_another_run_is_writing_is_left_to_it() {
    let folder = Folder::with_model();
    folder.write("out.csv", "older");
    for name in ["out.csv", "out.csv.partial"] {
        folder.write(name, "theirs");
        let theirs = std::fs::File::open(folder.path(name)).unwrap();
        theirs.lock().unwrap();
        folder.fails(&format!("{SOLVE} --dt 0.5 --t-end 1"), "another run is writing it");
        assert_eq!(folder.read(name), "theirs");
    }
}

#[test]
fn no_output_takes_the_name_under_which_another_is_kept() {
    Folder::with_model()
        .fails(&format!("{SOLVE} --t-end 1 --checkpoint out.csv.partial"), "choose another name");
}
