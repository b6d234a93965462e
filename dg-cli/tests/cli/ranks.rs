//! `--solver mumps`.

use crate::folder::Folder;
use crate::solve::SOLVE;

#[test]
#[cfg(not(feature = "mumps"))]
fn a_build_without_mumps_says_how_to_get_it() {
    Folder::with_model().fails(&format!("{SOLVE} --dt 1 --t-end 1 --solver mumps"), "--features mumps");
}

/// Runs ranks with these arguments each.
#[cfg(feature = "mumps")]
fn launch(folder: &Folder, ranks: &[&str]) -> (bool, String) {
    let programs: Vec<String> = ranks
        .iter()
        .map(|flags| format!("-n 1 {} {flags} --solver mumps", env!("CARGO_BIN_EXE_dg")))
        .collect();
    let mut command = std::process::Command::new("sh");
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../.ci/mpirun")).args(programs.join(" : ").split(' '));
    let output = command.current_dir(folder.path("")).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(!text.contains("time limit"), "{text}");
    (output.status.success(), text)
}

#[test]
#[cfg(feature = "mumps")]
fn any_number_of_ranks_writes_the_same_table_once() {
    let ways =
        [("--dt 0.3", 1), ("--dt 0.3", 2), ("--dt 0.3", 4), ("--route subspace", 2), ("--route full", 3)];
    for (steps, count) in ways {
        let (folder, flags) =
            (Folder::with_model(), format!("{SOLVE} {steps} --t-end 2 --check --checkpoint c"));
        folder.run(&flags);
        let (header, expected) = folder.table("out.csv");
        folder.write("out.csv", "");
        let (success, text) = launch(&folder, &vec![&*flags; count]);
        assert!(
            success
                && text.matches("read m.mtx").count() == 1
                && text.matches(&format!("{count} rank")).count() == 1,
            "{text}"
        );
        let (same_header, found) = folder.table("out.csv");
        assert!(same_header == header && found.len() == expected.len());
        assert!(found.concat().iter().zip(expected.concat()).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}

#[test]
#[cfg(all(feature = "mumps", target_os = "linux"))]
fn a_failure_on_any_rank_ends_all_with_one_message() {
    let (folder, good) = (Folder::with_model(), format!("{SOLVE} --dt 0.001 --t-end 2"));
    folder.write("ones", "1,1\n1,1\n");
    folder.write("bad", "1\nx\n");
    folder.write("other", "2\n2\n");
    let (singular, full) =
        (good.replace("m.mtx", "ones").replace("a.mtx", "ones"), good.replace("out.csv", "/dev/full"));
    for (ranks, words) in [
        ([&singular, &singular], "singular"),
        ([&good, &good.replace("u0.txt", "bad")], "on rank 1: bad, line 2"),
        ([&good, &good.replace("u0.txt", "other")], "different inputs"),
        ([&full, &full], "No space left"),
    ] {
        let (success, text) = launch(&folder, &ranks.map(String::as_str));
        assert!(!success && text.matches("error: ").count() == 1 && text.contains(words), "{text}");
    }
}
