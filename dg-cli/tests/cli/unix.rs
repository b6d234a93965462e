//! Streams, signals, threads and limits.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::folder::Folder;

const SOLVE: &str = "solve --mass m.mtx --stiffness a.mtx --u0 u0.txt --fields u";

/// `dg` stands for the program in a line for the shell.
fn shell(folder: &Folder, line: &str) -> Command {
    let mut command = Command::new("bash");
    let line = line.replacen("dg ", &format!("'{}' ", env!("CARGO_BIN_EXE_dg")), 1);
    command.args(["-c", &line]).current_dir(folder.path(""));
    command
}

fn send(child: &Child, signal: &str) {
    assert!(
        Command::new("bash")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

/// The Laplacian on a cube, which METIS orders.
fn with_cube(side: usize) -> Folder {
    let folder = Folder::new();
    let size = side.pow(3);
    let neighbours =
        |i: usize| [1, side, side * side].into_iter().filter(move |step| !(i / step).is_multiple_of(side));
    let row = |i: usize| neighbours(i).map(move |step| format!("{} {} -1.0\n", i + 1, i + 1 - step));
    let diagonal = |value: &str| (1..=size).map(|i| format!("{i} {i} {value}\n")).collect::<String>();
    folder.write("a.mtx", diagonal("6.0") + &(0..size).flat_map(row).collect::<String>());
    folder.write("m.mtx", diagonal("1.0"));
    folder.write("u0.txt", "1\n".repeat(size));
    folder
}

#[test]
fn standard_output_gets_only_the_table() {
    let folder = Folder::with_model();
    for steps in ["--dt 0.25", "--route full --sample-dt 0.25"] {
        folder.run(&format!("{SOLVE} {steps} --t-end 1 --output out.csv"));
        for target in ["-", "/dev/stdout"] {
            let (table, messages) = folder.run(&format!("{SOLVE} {steps} --t-end 1 --output {target}"));
            assert!(table == folder.read("out.csv") && messages.contains("peaks"), "{table}");
        }
    }
}

#[test]
fn a_full_or_closed_stream_is_an_error() {
    let folder = Folder::with_model();
    for ending in
        ["- >/dev/full", "out.csv >/dev/full", "out.csv 2>/dev/full", "- | true", "- >&-", "out.csv >&-"]
    {
        let line = format!("set -o pipefail; dg {SOLVE} --dt 1e-3 --t-end 10 --output {ending}");
        let output = shell(&folder, &line).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{ending}: {}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn a_hang_up_that_is_ignored_stays_so_and_one_thread_works_alone() {
    let folder = Folder::with_model();
    let line = format!("trap '' HUP; exec dg {SOLVE} --dt 1e-3 --t-end 1e7 --threads 1 --output -");
    let mut child = shell(&folder, &line).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut rows = BufReader::new(child.stdout.take().unwrap()).lines();
    rows.next();
    send(&child, "HUP");
    // Far more rows than a pipe holds.
    assert_eq!(rows.by_ref().take(20_000).count(), 20_000);
    assert_eq!(std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count(), 1);
    send(&child, "TERM");
    rows.for_each(drop);
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn a_later_signal_ends_a_run_that_is_stuck_on_a_pipe() {
    let folder = Folder::with_model();
    let mut command = folder.command(&format!("{SOLVE} --dt 1e-3 --t-end 1e7 --output -"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut rows = BufReader::new(child.stdout.take().unwrap()).lines();
    rows.next();
    let has_ended = (0..300).any(|_| {
        std::thread::sleep(Duration::from_millis(200));
        send(&child, "TERM");
        child.try_wait().unwrap().is_some()
    });
    drop(rows);
    assert!(has_ended && !child.wait().unwrap().success());
}

#[test]
fn termination_at_any_time_of_the_set_up_ends_the_run_without_a_crash() {
    let folder = with_cube(28);
    for wait in [0, 40, 80, 160, 320] {
        let mut command =
            folder.command(&format!("{SOLVE} -r 1 --dt 0.1 --t-end 1e6 --dofs 1 --output out.csv"));
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut messages = BufReader::new(child.stderr.take().unwrap()).lines();
        messages.next();
        std::thread::sleep(Duration::from_millis(wait));
        send(&child, "TERM");
        let status = child.wait().unwrap();
        assert!(status.signal() == Some(15) || status.code() == Some(130), "{status}");
    }
}

#[test]
#[cfg(not(feature = "mumps"))]
fn a_limit_of_the_address_space_gives_an_error_with_true_numbers() {
    let folder = with_cube(28);
    let line = format!(
        "ulimit -c 0 -v 200000; exec dg {SOLVE} -r 7 --dt 0.1 --t-end 1 --threads 1 --solver direct --output out.csv"
    );
    let output = shell(&folder, &line).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    let megabytes = |before: &str| message.split_once(before)?.1.split_once(" MB")?.0.parse::<f64>().ok();
    assert!(output.status.code() == Some(1) && megabytes("needs ") > Some(200.0), "{message}");
    assert!(megabytes("only ").is_some_and(|free| (10.0..200.0).contains(&free)), "{message}");
}

#[test]
fn a_memory_limit_holds_on_every_route_and_for_a_static_start() {
    let folder = with_cube(10);
    let (report, _) = folder.run("inspect --mass m.mtx --stiffness a.mtx -r 3 --format json");
    let peak = serde_json::from_str::<serde_json::Value>(&report).unwrap()["peak_bytes"].as_u64().unwrap();
    let line = |flags: &str| format!("{SOLVE} --dofs 1 --threads 1 --output out.csv {flags}");
    // The factors of the short last slab fit only in the place of the first.
    folder.run(&line("--dt 0.3 --t-end 1"));
    let unlimited = folder.read("out.csv");
    folder.run(&line(&format!("--dt 0.3 --t-end 1 --memory-limit {peak}B")));
    assert_eq!(folder.read("out.csv"), unlimited);
    folder.fails(&line(&format!("--dt 0.3 --t-end 1 --memory-limit {}B", peak - 1)), "factoring needs");
    for steps in ["--tolerance 1e-3", "--route subspace", "--route full", "--route full -r 5"] {
        folder.fails(
            &line(&format!("{steps} --t-end 1 --memory-limit 120kB")),
            "but only 120.0 kB may be used",
        );
    }
    // Whichever of the two compared runs is refused, the message has the whole limit.
    for tenths in [5, 10, 15] {
        let limit = peak * tenths / 10;
        let words = format!("but only {} may be used", bytesize::ByteSize(limit).display().si());
        folder.fails(&line(&format!("--route full -r 3 --t-end 1 --memory-limit {limit}B")), &words);
    }
    let loaded = "solve --mass m.mtx --stiffness a.mtx --load-at 1 --load-expr 1 --static-start --t-end 1";
    folder.fails(&format!("{loaded} --output out.csv --memory-limit 120kB"), "but only 120.0 kB may be used");
    for size in ["8", "0GB", "much", "8XB"] {
        folder.fails(&line(&format!("--t-end 1 --memory-limit {size}")), "such as 8GB or 500MiB");
    }
}
