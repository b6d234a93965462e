//! The flags that take a model from its export to an engineer's answer.

use crate::checks::json;
use crate::folder::Folder;

/// Two nodes. Along 1 each is an oscillator, with `omega` of 2 and of 3; the first also has a stiff second direction.
fn with_nodes() -> Folder {
    let folder = Folder::new();
    folder.write("m", "4,1, 4,1, 1.\n4,2, 4,2, 1.\n9,1, 9,1, 1.\n");
    folder.write("k", "4,1, 4,1, 4.\n4,2, 4,2, 100.\n9,1, 9,1, 9.\n");
    folder.write("steady", "0 1\n4 1\n");
    folder
}

const SOLVE: &str = "solve --mass m --stiffness k --output out.csv";

#[track_caller]
fn assert_table(folder: &Folder, header: &str, exact: impl Fn(f64) -> Vec<f64>) {
    let (found, rows) = folder.table("out.csv");
    assert!(found == header && rows.len() > 5, "{found}");
    for row in rows {
        assert!(
            row[1..].iter().zip(exact(row[0])).all(|(found, exact)| (found - exact).abs() < 1e-4),
            "{row:?}"
        );
    }
}

#[test]
fn a_direction_absolute_accelerations_and_observed_rows_need_no_other_file() {
    let folder = with_nodes();
    folder.write("rows.csv", ",9:1,4:1\ndrift,1,-1\n");
    let flags = "--ground-motion steady --direction *:1 --absolute --fields a --observe rows.csv";
    let (summary, messages) = folder.run(&format!("{SOLVE} {flags}"));
    assert_table(&folder, "t,a4:1,a4:2,a9:1,drift", |t| {
        let [slow, fast] = [2.0, 3.0].map(|omega| 1.0 - f64::cos(omega * t));
        vec![slow, 0.0, fast, slow / 4.0 - fast / 9.0]
    });
    assert!(
        summary.contains("accelerations are absolute") && !messages.contains("warning"),
        "{summary}{messages}"
    );
    assert!(
        ["a4:1 = 2.0000", "a4:2 = 0.0000", "a9:1 = 2.0000", "drift = "]
            .iter()
            .all(|peak| summary.contains(peak))
    );
}

#[test]
fn a_direction_that_reads_like_an_axis_is_refused_with_labels_and_warned_of_without() {
    let folder = with_nodes();
    let messages = |list: &str| folder.run(&format!("{SOLVE} --ground-motion steady --direction {list}")).1;
    folder.fails(&format!("{SOLVE} --ground-motion steady --direction 2"), "give '*:2' for the axis, or 2-2");
    assert!(!messages("2-2").contains("warning"));
    let diagonal: String = (1..=7).map(|row| format!("{row} {row} 1.0\n")).collect();
    folder.write("m", &diagonal);
    folder.write("k", &diagonal);
    assert!(messages("1").contains("warning: --direction 1 is no axis, and moves only unknown 1 of 7"));
    assert!(!messages("1-7").contains("warning"));
    assert!(folder.run("inspect --mass m --stiffness k --modes 1 --direction 2").1.contains("2 is no axis"));
}

#[test]
fn a_scale_for_g_is_refused_if_the_record_has_another_unit() {
    let folder = with_nodes();
    for (unit, scale, is_refused) in
        [("m/s2", 9.8, true), ("cm/s2", 386.4, true), ("m/s2", 1000.0, false), ("g", 9.81, false)]
    {
        folder.write("record", format!("t,acc ({unit})\n0,1\n4,1\n"));
        let flags = format!("--ground-motion record --direction *:1 --motion-scale {scale}");
        for run in [format!("{SOLVE} {flags}"), format!("spectrum record --periods 1 --motion-scale {scale}")]
        {
            if is_refused {
                folder.fails(&run, &format!("is in {unit}, but its scale {scale} is that of a record in g"));
                folder.run(&format!("{run} --record-unit g"));
            } else {
                assert!(!folder.run(&run).1.contains("warning"), "{run}");
            }
        }
    }
}

#[test]
fn a_ratio_as_the_damping_and_a_column_as_the_mass_are_put_right() {
    let folder = with_nodes();
    folder.fails(&format!("{SOLVE} --ground-motion steady --damping 0.05"), "pass --modal-damping");
    folder.write("m", "1.5\n1.5\n1.5\n");
    folder.fails(&format!("{SOLVE} --ground-motion steady"), "m is 3 x 1, but a mass matrix must be square");
}

#[test]
fn a_model_with_labels_gets_them_as_the_names_of_its_columns() {
    let folder = with_nodes();
    folder.fails(&format!("{SOLVE} --ground-motion steady"), "a ground motion needs a --direction");
    let (summary, _) = folder.run(&format!("{SOLVE} --ground-motion steady --direction all --fields u"));
    assert!(
        folder.read("out.csv").starts_with("t,u4:1,u4:2,u9:1\n") && summary.contains("u9:1 = "),
        "{summary}"
    );
}

#[test]
fn point_loads_and_vectors_pair_with_their_signals_in_order_from_a_static_start() {
    let folder = with_nodes();
    folder.write("f", "0\n0\n9\n");
    let loads = "--load-at 4:1 --load-expr 8-4*step(t-1e-9) --load-vector f --load-history steady";
    folder.run(&format!("{SOLVE} {loads} --static-start --fields u --dofs *:1"));
    assert_table(&folder, "t,u4:1,u9:1", |t| vec![1.0 + (2.0 * t).cos(), 1.0]);
}

#[test]
fn damping_by_ratio_adds_to_a_damping_matrix() {
    let folder = with_nodes();
    folder.write("d", "4,1, 4,1, 0.4\n");
    let at_two_radians = format!("--rayleigh-ratio 0.1,{},7", std::f64::consts::FRAC_1_PI);
    for damping in ["--modal-damping 0.1", &at_two_radians, "--rayleigh 0.4,0"] {
        folder.run(&format!(
            "{SOLVE} --damping d {damping} --load-at 1 --load-history steady --fields v --dofs 1"
        ));
        let damped = 2.0 * f64::sqrt(1.0 - 0.2 * 0.2);
        assert_table(&folder, "t,v4:1", |t| vec![(-0.4 * t).exp() * (damped * t).sin() / damped]);
    }
}

#[test]
fn prescribed_records_take_their_scales_and_a_scale_of_the_ground_leaves_plain_tables_alone() {
    let folder = with_nodes();
    folder.write("r.DT2", "PEER\nDISPLACEMENT TIME SERIES IN UNITS OF CM\nNPTS= 2, DT= 4.0\n 0.0 400.0\n");
    folder.write("ramp", "0 0\n4 4\n");
    let supports = "--prescribe 1 --prescribe-acceleration steady --prescribe 3 --prescribe-history r.DT2 --fields u --dofs 1,3";
    folder.run(&format!("{SOLVE} {supports} --motion-scale 2 --motion-scale 0.01"));
    assert_table(&folder, "t,u4:1,u9:1", |t| vec![t * t, t]);
    folder.fails(&format!("{SOLVE} {supports} --motion-scale 2"), "r.DT2: it is in cm");
    folder.run(&format!("{SOLVE} --ground-motion steady --direction all --motion-scale 2 --prescribe 3 --prescribe-history ramp --fields u --dofs 3"));
    assert_table(&folder, "t,u9:1", |t| vec![t]);
}

#[test]
fn what_can_hardly_be_meant_is_warned_of() {
    let folder = with_nodes();
    folder.write("late", "100 0\n101 1\n");
    folder.write("early", "-1 0\n0 1\n1 0\n");
    folder.write("gal", "t,acc (gal)\n0,0\n1,1\n");
    for (flags, words) in [
        ("--t-end 1", "nothing moves the model"),
        ("--load-at 1 --load-history late --t-end 1", "misses the run"),
        ("--load-at 1 --load-history early", "loses its part before 0"),
        ("--prescribe 1 --prescribe-history steady --t-end 5", "snaps back"),
        ("--ground-motion gal --direction *:1", "its response is in cm"),
    ] {
        let (_, messages) = folder.run(&format!("{SOLVE} {flags} --dt 0.5"));
        assert!(messages.contains(words), "{flags}: {messages}");
    }
    let (_, messages) =
        folder.run("solve --mass m --stiffness k --load-at 1 --load-history steady --output x.vtu");
    assert!(messages.contains("x.vtu will hold CSV"), "{messages}");
}

#[test]
fn a_static_start_with_observed_rows_goes_on_from_its_checkpoint_and_from_no_other() {
    let folder = with_nodes();
    folder.write("rows", "2\n0\n0\n");
    folder.write("others", "3\n0\n0\n");
    for route in ["--route subspace", "--route full", "--dt 0.05"] {
        let run = format!(
            "{SOLVE} --load-at 1 --load-expr 4+4*t --static-start --dofs 3 --fields u --sample-dt 0.25 {route}"
        );
        folder.run(&format!("{run} --observe rows --t-end 1.5 --checkpoint c"));
        folder.fails(
            &format!("{run} --observe others --t-end 2 --resume c"),
            "other loads, damping or observed rows",
        );
        let summary = json(&folder, &format!("{run} --observe rows --t-end 2 --resume c"));
        assert_table(&folder, "t,u9:1,o1", |t| vec![0.0, 2.0 + 2.0 * t - (2.0 * t).sin()]);
        assert_eq!(summary["peaks"][1]["time"], 2.0);
    }
}

#[test]
fn the_short_help_fits_a_screen_and_names_only_flags_that_exist() {
    let [(short, _), (long, _)] = ["-h", "--help"].map(|flag| Folder::new().run(&format!("solve {flag}")));
    assert!(short.lines().count() <= 24 && short.lines().all(|line| line.len() <= 80), "{short}");
    for flag in short.split_whitespace().filter(|word| word.starts_with("--")) {
        assert!(long.contains(flag), "{flag}");
    }
}

#[test]
fn two_observed_rows_never_share_a_name() {
    let folder = Folder::with_model();
    folder.write("named.csv", ",a,b\no2,1,0\n");
    folder.write("bare.csv", "0,1\n");
    let run = "solve --mass m.mtx --stiffness a.mtx --u0 u0.txt --dt 0.1 --t-end 1 --output out.csv";
    for second in ["named.csv", "bare.csv"] {
        folder
            .fails(&format!("{run} --observe named.csv --observe {second}"), "two columns would be named o2");
    }
}
