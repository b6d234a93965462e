//! `--accuracy`, `--route` and `--suite`.

use crate::checks::json;
use crate::folder::Folder;

/// `u'' + 4 u = -3 a(t)`.
const SHAKEN: &str = "solve --mass one --stiffness four --motion-scale 3";

/// A folder with `ramp.csv`, which has `a = t` up to 5, and `other/ramp.csv`, which has `a = -2 t` up to 3.
fn shaken() -> Folder {
    let folder = Folder::new();
    let ramp = |slope: f64, samples: u32| -> String {
        (0..=samples).map(|k| f64::from(k) / 50.0).map(|t| format!("{t},{}\n", slope * t)).collect()
    };
    folder.write("one", "1\n");
    folder.write("four", "4\n");
    folder.write("ramp.csv", ramp(1.0, 250));
    std::fs::create_dir(folder.path("other")).unwrap();
    folder.write("other/ramp.csv", ramp(-2.0, 150));
    folder
}

fn exact(t: f64) -> f64 {
    -3.0 * (t - (2.0 * t).sin() / 2.0) / 4.0
}

#[test]
fn without_a_step_or_an_end_a_record_is_answered_at_its_samples() {
    let folder = shaken();
    let run = format!("{SHAKEN} --ground-motion ramp.csv --output out.csv");
    for (flags, route, vectors, asked) in
        [("", "subspace", 1, 1e-4), ("--route full --accuracy 1e-9", "full", 0, 1e-9)]
    {
        let summary = json(&folder, &format!("{run} {flags} --check --plot out.svg"));
        assert!(
            summary["route"] == route && summary["vectors"] == vectors && summary["accuracy_asked"] == asked
        );
        assert!(summary["accuracy"].as_f64().unwrap() <= asked && summary["step"].as_f64().unwrap() > 0.0);
        assert!(summary["energy_defect"].as_f64().unwrap() < 1e-13 && summary["t_end"] == 5.0, "{summary}");
        let (header, rows) = folder.table("out.csv");
        assert!(header == "t,u1,v1" && rows.len() == 251 && rows[1][0] == 0.02);
        assert!(rows.iter().all(|row| (row[1] - exact(row[0])).abs() < asked * exact(5.0).abs()));
        assert!(
            summary["slabs"] == folder.table("out.check.csv").1.len()
                && folder.read("out.svg").contains("u1")
        );
    }
    let (text, _) = folder.run(&run);
    assert!(
        ["subspace of 1 vector", "step ", "accuracy ", "for 1e-4"].iter().all(|words| text.contains(words)),
        "{text}"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_pipe_gets_the_rows_of_full_slabs_once() {
    let folder = shaken();
    let run =
        "solve --mass one --stiffness four --v0 one --t-end 300 --route full -r 2 --accuracy 1e-3 --output";
    folder.run(&format!("{run} out.csv"));
    assert!(folder.run(&format!("{run} /dev/stdout")).0 == folder.read("out.csv"));
}

#[test]
fn flags_that_contradict_each_other_are_refused_and_leave_the_result() {
    let folder = shaken();
    folder.write("out.csv", "precious");
    let run = format!("{SHAKEN} --ground-motion ramp.csv --output out.csv");
    for (command, words) in [
        (format!("{run} --accuracy 1e-3 --dt 0.1"), "cannot be used with"),
        (format!("{run} --route full --tolerance 0.1"), "cannot be used with"),
        (format!("{run} --accuracy 2"), "--accuracy is 2"),
        (format!("{run} --suite ramp.csv"), "cannot be used with"),
        (format!("{SHAKEN} --output out.csv --suite ramp.csv"), "writes a folder"),
        (format!("{SHAKEN} --output all --checkpoint c --suite ramp.csv"), "cannot be used with"),
        (format!("{SHAKEN} --output other --suite other/ramp.csv"), "is an input"),
        (format!("{SHAKEN} --output all --suite ramp.csv missing.csv"), "missing.csv"),
        ("solve --mass one --stiffness four --v0 one --output out.csv".into(), "--t-end is needed"),
    ] {
        folder.fails(&command, words);
    }
    assert!(folder.read("out.csv") == "precious" && !folder.path("all").exists());
}

#[test]
fn a_suite_has_a_table_for_each_record_and_one_of_all_peaks() {
    for steps in ["", "--route full", "--dt 0.02"] {
        let folder = shaken();
        let summary = json(
            &folder,
            &format!("{SHAKEN} {steps} --fields u --output all --suite ramp.csv other/ramp.csv"),
        );
        for (name, factor, t_end) in [("ramp", 1.0, 5.0), ("ramp-2", -2.0, 3.0)] {
            let (_, rows) = folder.table(&format!("all/{name}.csv"));
            assert!(
                rows[rows.len() - 1][0] == t_end
                    && rows.iter().all(|row| (row[1] - factor * exact(row[0])).abs() < 1e-4)
            );
        }
        let [first, second] = [-exact(5.0), -2.0 * exact(3.0)];
        let expected =
            [("ramp", first), ("ramp-2", second), ("mean", (first + second) / 2.0), ("envelope", second)];
        let peaks = folder.read("all/peaks.csv");
        assert!(peaks.starts_with("record,u1\n") && peaks.lines().count() == 5);
        for (line, (name, peak)) in peaks.lines().skip(1).zip(expected) {
            let (own, value) = line.split_once(',').unwrap();
            assert!(own == name && (value.parse::<f64>().unwrap() / peak - 1.0).abs() < 1e-4, "{peaks}");
        }
        assert!(summary["records"][1]["record"] == "ramp-2" && summary["envelope"][0]["column"] == "u1");
    }
}

#[test]
fn inspect_lists_modes_with_their_effective_masses() {
    let folder = shaken();
    folder.write("m", "1 1 1\n2 2 1\n");
    folder.write("k", "1 1 2\n2 1 -1\n2 2 2\n");
    folder.write("i", "1\n0\n");
    let run = "inspect --mass m --stiffness k --layout entries --modes 3 --influence i";
    let summary = json(&folder, run);
    assert!(summary["modes"].as_array().unwrap().len() == 2 && summary["total_mass"] == 1.0);
    for (k, square) in [1.0_f64, 3.0].into_iter().enumerate() {
        let [frequency, mass] =
            ["frequency", "effective_mass"].map(|key| summary["modes"][k][key].as_f64().unwrap());
        assert!(
            (frequency * std::f64::consts::TAU - square.sqrt()).abs() < 1e-12 && (mass - 0.5).abs() < 1e-12
        );
    }
    let (text, told) = folder.run(run);
    assert!(
        text.contains("0.2756644 Hz") && text.contains("100.00% so far") && told.contains("only 2 modes")
    );
}

#[test]
#[ignore = "it searches for as long as a run may"]
fn an_accuracy_out_of_reach_gives_the_best_answer_and_names_the_columns() {
    // The second and third masses ring a hundred million times.
    let folder = Folder::new();
    folder.write("m", "1 1 1\n2 2 1\n3 3 1\n");
    folder.write("k", "1 1 1\n2 2 1e16\n3 3 2e16\n");
    folder.write("f", "1\n1\n1\n");
    let run = "solve --mass m --stiffness k --layout entries --load-vector f --load-expr step(t) --t-end 6 --fields u,a --accuracy 1e-10 --output out.csv";
    let output = folder.command(run).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(3) && message.contains("a2 reached"), "{message}");
    assert!(
        !message.contains("u1 reached") && String::from_utf8(output.stdout).unwrap().contains("NOT reached")
    );
    let (_, rows) = folder.table("out.csv");
    assert!(rows.len() > 1000 && rows.iter().all(|row| (row[1] - 1.0 + row[0].cos()).abs() < 1e-4));
}
