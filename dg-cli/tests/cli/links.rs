//! `dg solve --links`.

use crate::checks::json;
use crate::folder::Folder;

/// A unit mass with the velocity 2 on a spring that yields at a force of 1. The mass comes to rest at `u = 2.5`, and
/// then swings about 1.5.
const SLIDING: &str = "solve --mass one --stiffness zero --v0 two --links links.toml --output out.csv";

fn sliding() -> Folder {
    let folder = Folder::new();
    for (name, content) in [("zero", "0"), ("one", "1"), ("two", "2")] {
        folder.write(name, format!("{content}\n"));
    }
    folder.write(
        "links.toml",
        "[[link]]\nname = 'pad'\nbetween = [1]\nlaw = 'bilinear'\nstiffness = 1\nyield_force = 1\n",
    );
    folder
}

/// The displacement and the force.
fn exact(t: f64) -> [f64; 2] {
    let speed = 3.0_f64.sqrt();
    match t - std::f64::consts::FRAC_PI_6 {
        since if since < 0.0 => [2.0 * t.sin(); 2],
        since if since < speed => [1.0 + since * (speed - since / 2.0), 1.0],
        since => [1.5 + (since - speed).cos(), (since - speed).cos()],
    }
}

#[track_caller]
fn assert_exact(folder: &Folder, rows: usize) {
    let (header, table) = folder.table("out.csv");
    assert_eq!((header.as_str(), table.len()), ("t,u1,v1,x_pad,f_pad", rows));
    for row in table {
        let [x, force] = exact(row[0]);
        assert!(
            [(1, x), (3, x), (4, force)].iter().all(|&(column, value)| (row[column] - value).abs() < 1e-6),
            "{row:?}"
        );
    }
}

#[test]
fn a_links_columns_peaks_work_and_loops_are_written_with_each_kind_of_steps() {
    for steps in ["--dt 0.1", "--tolerance 1e-7 --sample-dt 0.1", "--accuracy 1e-7 --sample-dt 0.1"] {
        let folder = sliding();
        let summary = json(&folder, &format!("{SLIDING} {steps} --t-end 5 --check --plot out.svg"));
        assert_exact(&folder, 51);
        let [deformation, force] = [2, 3].map(|column| &summary["peaks"][column]);
        assert!(
            deformation["column"] == "x_pad" && (deformation["value"].as_f64().unwrap() - 2.5).abs() < 1e-6
        );
        assert!(force["column"] == "f_pad" && force["value"] == 1.0, "{summary}");
        // Yielding has taken 1.5, and the spring stores the rest of the work.
        let work = 1.5 + exact(5.0)[1].powi(2) / 2.0;
        assert!((summary["energy"]["links"].as_f64().unwrap() - work).abs() < 1e-6);
        assert!(summary["energy_defect"].as_f64().unwrap() < 1e-13);
        let (header, checks) = folder.table("out.check.csv");
        assert!(
            header.ends_with(",links") && (checks.iter().map(|row| row[8]).sum::<f64>() - work).abs() < 1e-6
        );
        assert!(
            ["x_pad", "f_pad", "taken by links"].iter().all(|label| folder.read("out.svg").contains(label))
        );
    }
}

#[test]
fn the_links_that_get_columns_can_be_chosen() {
    let folder = sliding();
    folder.write("links.toml", folder.read("links.toml") + "[[link]]\nbetween = [1]\nforce = 'x^3'\n");
    let run = format!("{SLIDING} --dt 0.1 --t-end 1 --fields u");
    for (list, header) in [
        ("all", "t,u1,x_pad,x_2,f_pad,f_2"),
        ("none", "t,u1"),
        ("2,pad", "t,u1,x_2,x_pad,f_2,f_pad"),
        ("1", "t,u1,x_pad,f_pad"),
    ] {
        folder.run(&format!("{run} --link-columns {list}"));
        assert_eq!(folder.table("out.csv").0, header);
    }
    folder.fails(&format!("{run} --link-columns pda"), "there is no link pda: the links are pad, 2");
    folder.fails(&format!("{run} --link-columns pad,1"), "the link pad twice");
    folder.fails(&format!("{run} --scheme dg2"), "needs dG1");
    folder.fails(&run.replace("out.csv", "links.toml"), "links.toml");
}

#[test]
fn a_checkpoint_keeps_the_state_of_a_link_on_each_route_and_refuses_another_law() {
    for steps in
        ["--dt 0.1", "--tolerance 1e-7", "--accuracy 1e-7 --route full", "--accuracy 1e-7 --route subspace"]
    {
        let folder = sliding();
        let run = format!("{SLIDING} --sample-dt 0.1 --plot out.svg");
        folder.run(&format!("{run} {steps} --t-end 3 --checkpoint c"));
        let half = folder.read("out.csv");
        for steps in ["--dt 0.05", steps] {
            folder.write("out.csv", &half);
            folder.run(&format!("{run} {steps} --t-end 5 --resume c"));
            assert_exact(&folder, 51);
        }
        folder.write("links.toml", folder.read("links.toml").replace("force = 1", "force = 2"));
        folder.fails(&format!("{run} {steps} --t-end 5 --resume c"), "links");
    }
}

/// The checkpoint was stored at `t = 3`, once the link had yielded, by the command below.
#[test]
fn a_stored_checkpoint_with_a_link_opens_whole_and_goes_on() {
    let folder = sliding();
    let stored = format!("{}/tests/version_2/links", env!("CARGO_MANIFEST_DIR"));
    std::fs::copy(format!("{stored}.ckpt"), folder.path("run.ckpt")).unwrap();
    std::fs::copy(format!("{stored}.csv"), folder.path("out.csv")).unwrap();
    let summary = json(&folder, &format!("{SLIDING} --dt 0.1 --plot out.svg --t-end 5 --resume run.ckpt"));
    assert_exact(&folder, 51);
    assert!((summary["peaks"][2]["value"].as_f64().unwrap() - 2.5).abs() < 1e-6);
    assert!((summary["energy"]["links"].as_f64().unwrap() - 1.5 - exact(5.0)[1].powi(2) / 2.0).abs() < 1e-6);
}

#[test]
fn a_run_that_newtons_method_stops_names_the_time_and_the_link_and_keeps_its_rows() {
    let folder = sliding();
    folder.write("links.toml", "[[link]]\nname = 'rope'\nbetween = [1]\nforce = '0 * sqrt(1.1 - x)'\n");
    let words = "from t = 0.5: the force of link \"rope\" is not finite at x = 1.1";
    folder.fails(&format!("{SLIDING} --dt 0.1 --t-end 5"), words);
    let (_, rows) = folder.table("out.csv");
    assert!(rows.len() == 6 && rows[5][..2] == [0.5, 1.0]);
    // No shorter step helps here.
    for steps in ["--tolerance 1e-6", "--accuracy 1e-6"] {
        folder.fails(&format!("{SLIDING} {steps} --t-end 5"), "from t = 0.5");
    }
}

#[test]
fn a_brief_change_of_a_law_in_time_is_not_stepped_over() {
    // Each pulse gives the mass at rest an impulse of 0.01.
    let gaussian = format!("{} * exp(-((t - 30.31) / 0.01)^2)", std::f64::consts::PI.powf(-0.5));
    for pulse in ["step(t - 30.31) * step(30.32 - t)", &gaussian] {
        for steps in ["--dt 1 -r 6", "--tolerance 1e-6", "--accuracy 1e-6"] {
            let folder = sliding();
            folder.write("links.toml", format!("[[link]]\nbetween = [1]\nforce = '0*x - {pulse}'\n"));
            let (_, messages) =
                folder.run(&format!("{} {steps} --t-end 100", SLIDING.replace("--v0 two", "")));
            let (_, rows) = folder.table("out.csv");
            let velocity = rows[rows.len() - 1][2];
            assert!(
                (velocity / 0.01 - 1.0).abs() < 1e-5 && !messages.contains("nothing"),
                "{pulse}, {steps}: {velocity}"
            );
        }
    }
}

/// Each recipe's link joins two masses on springs, of which the second is shaken.
#[test]
fn every_recipe_of_the_manual_gives_one_answer_by_accuracy_and_by_a_fine_step() {
    let manual = include_str!("../../../docs/nonlinear.md");
    let blocks = manual.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next());
    let recipes: Vec<&str> = blocks.flat_map(|block| block.split("[[link]]").skip(1)).collect();
    assert!(recipes.len() >= 12);
    let folder = Folder::new();
    folder.write("m", "1,0\n0,1\n");
    folder.write("k", "20.5,0\n0,10.5\n");
    for recipe in recipes {
        folder.write("links.toml", format!("[[link]]{recipe}"));
        let run = "solve --mass m --stiffness k --links links.toml --load-at 2 --load-expr 2*sin(4*t) --t-end 4 \
                   --sample-dt 0.05 --fields u --output out.csv";
        let [coarse, fine] = ["--accuracy 1e-4", "--dt 0.0125 -r 4"].map(|steps| {
            let (_, messages) = folder.run(&format!("{run} {steps}"));
            assert!(!messages.contains("warning"), "{recipe}: {messages}");
            folder.table("out.csv").1
        });
        let peak = |column: usize| fine.iter().fold(0.0, |peak, row| row[column].abs().max(peak));
        assert!(peak(4) > 0.01, "{recipe}");
        for (coarse, fine) in coarse.iter().zip(&fine) {
            assert!(
                (1..4).all(|column| (coarse[column] - fine[column]).abs() < 1e-4 * peak(column)),
                "{recipe}"
            );
        }
    }
}
