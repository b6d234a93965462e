#![cfg(unix)]

use std::process::{Command, Stdio};
use std::time::Duration;

use crate::folder::Folder;

const DRIVEN: &str = "solve --mass m.mtx --stiffness a.mtx --u0 u0.txt --load-vector f --load-expr sin(3*t)";

fn driven() -> Folder {
    let folder = Folder::with_model();
    folder.write("f", "1\n0\n");
    folder
}

#[test]
fn a_run_that_is_killed_or_interrupted_and_resumed_gives_the_same_bytes() {
    for (signal, flags, name) in [
        ("-KILL", "--dt 0.01 --t-end 200", "csv"),
        ("-INT", "--tolerance 1e-9 -r 3 --t-end 250 --sample-dt 0.1 --fields u,a", "npy"),
        ("-INT", "--route subspace --t-end 3000 --fields u,a --check", "csv"),
        ("-KILL", "--t-end 3000 --sample-dt 0.01 --fields u,v", "csv"),
        ("-KILL", "--route full --accuracy 1e-6 --t-end 6000", "csv"),
    ] {
        let (folder, run) = (driven(), |name: &str| format!("{DRIVEN} {flags} --output {name}"));
        folder.run(&run(&format!("whole.{name}")));
        let broken = run(&format!("broken.{name} --checkpoint c"));
        let mut child = folder.command(&broken).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // Stop the run when it has written past its checkpoint.
        while !(folder.path("c").exists()
            && folder.path(&format!("broken.{name}")).metadata().unwrap().len() > 10_000)
        {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(1));
        }
        Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
        assert!(!child.wait().unwrap().success(), "{flags}");
        folder.run(&format!("{broken} --resume c"));
        let [whole, broken] =
            ["whole", "broken"].map(|stem| std::fs::read(folder.path(&format!("{stem}.{name}"))).unwrap());
        assert!(whole == broken, "{signal}");
    }
}

#[test]
fn a_finished_run_can_be_extended_but_not_by_another_model_or_file() {
    let (folder, run) = (driven(), format!("{DRIVEN} --dt 0.1 --output out.csv"));
    folder.run(&format!("{run} --t-end 2"));
    let whole = folder.read("out.csv");
    folder.run(&format!("{run} --t-end 1 --checkpoint c"));
    let (half, bytes) = (folder.read("out.csv"), std::fs::read(folder.path("c")).unwrap());
    folder.write("cut", &bytes[..bytes.len() - 1]);
    folder.write("other.csv", "precious");
    for (command, words) in [
        (format!("{run} --t-end 2 --resume cut"), "damaged"),
        (format!("{run} --t-end 2 --resume f"), "no checkpoint"),
        (format!("{run} --t-end 2 --resume c --rayleigh 1,0"), "another model"),
        (format!("{} --t-end 2 --resume c", run.replace("3*t", "4*t")), "other loads"),
        (format!("{run} --t-end 2 --resume c --dofs 1"), "--dofs"),
        (format!("{} --t-end 2 --resume c", run.replace("out.csv", "other.csv")), "not the result"),
    ] {
        folder.fails(&command, words);
    }
    assert_eq!((folder.read("out.csv"), folder.read("other.csv")), (half, "precious".into()));
    folder.run(&format!("{run} --t-end 2 --resume c"));
    assert_eq!(folder.read("out.csv"), whole);
}

#[test]
fn a_run_by_accuracy_can_be_extended_or_go_on_with_a_step() {
    // `u1'' + u1 = sin 3t` and `u2 = u1`.
    let exact = |t: f64| t.cos() + (3.0 * t.sin() - (3.0 * t).sin()) / 8.0;
    for route in ["subspace", "full"] {
        let folder = driven();
        let run = format!("{DRIVEN} --output out.csv --checkpoint c");
        folder.run(&format!("{run} --route {route} --accuracy 1e-6 --t-end 2"));
        let first = folder.read("out.csv");
        let (snapshot, serde::de::IgnoredAny) = dg_io::read_checkpoint(folder.path("c")).unwrap();
        assert!(snapshot.time() == 2.0 && snapshot.u().iter().all(|u| (u - exact(2.0)).abs() < 1e-6));
        folder.fails(&format!("{run} --route {route} --t-end 1 --resume c"), "the checkpoint is at t = 2");
        folder.fails(&format!("{} --t-end 3 --resume c", run.replace("u0.txt", "f")), "other initial values");
        folder.fails(&format!("{run} --t-end 3 --resume c --rayleigh 1,0"), "another model");
        folder.run(&format!("{run} --route {route} --accuracy 1e-6 --t-end 2 --resume c"));
        assert_eq!(folder.read("out.csv"), first);
        for (flags, t_end) in [
            (format!("--route {route} --accuracy 1e-6"), 3.0),
            (format!("--route {route} --accuracy 1e-6"), 20.0),
            ("--dt 0.05".into(), 25.0),
        ] {
            folder.run(&format!("{run} {flags} --t-end {t_end} --resume c"));
            let (_, rows) = folder.table("out.csv");
            assert!(
                rows[0][0] == 0.0
                    && rows[rows.len() - 1][0] == t_end
                    && rows.is_sorted_by(|a, b| a[0] < b[0])
            );
            assert!(rows.iter().all(|row| (row[1] - exact(row[0])).abs() < 1e-6));
        }
        folder.fails(&format!("{run} --t-end 30 --resume c"), "whose accuracy is not known");
    }
}

#[test]
fn a_disk_that_fills_up_leaves_the_last_checkpoint_whole() {
    let folder = Folder::new();
    folder.write("m", (1..=2000).map(|i| format!("{i} {i} 1.5\n")).collect::<String>());
    folder.write_vector("u0", &[0.1; 2000]);
    let run =
        "solve --mass m --stiffness m --u0 u0 --dofs 1 --dt 0.1 --output out.csv --checkpoint c --t-end";
    folder.run(&format!("{run} 1"));
    let before = std::fs::read(folder.path("c")).unwrap();
    // A limit on the size of files fails a write as a full disk does.
    let script = format!("trap '' XFSZ; ulimit -f 8; exec {} {run} 2 --resume c", env!("CARGO_BIN_EXE_dg"));
    let output = Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).output().unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("error: c: File too large")
    );
    assert!(std::fs::read(folder.path("c")).unwrap() == before && folder.path("out.csv.partial").exists());
    folder.run(&format!("{run} 2 --resume c"));
    assert_eq!((folder.table("out.csv").1.len(), folder.path("").read_dir().unwrap().count()), (21, 4));
}
