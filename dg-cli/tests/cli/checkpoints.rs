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
    ] {
        let (folder, run) = (driven(), |name: &str| format!("{DRIVEN} {flags} --output {name}"));
        folder.run(&run(&format!("whole.{name}")));
        let broken = run(&format!("broken.{name} --checkpoint c"));
        let mut child = folder.command(&broken).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // Stop it when it has written past its checkpoint.
        while !(folder.path("c").exists()
            && folder.path(&format!("broken.{name}")).metadata().unwrap().len() > 10_000)
        {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(1));
        }
        Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
        assert!(!child.wait().unwrap().success());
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
    assert_eq!(
        (std::fs::read(folder.path("c")).unwrap(), folder.path("").read_dir().unwrap().count()),
        (before, 4)
    );
    folder.run(&format!("{run} 2 --resume c"));
    assert_eq!(folder.table("out.csv").1.len(), 21);
}
