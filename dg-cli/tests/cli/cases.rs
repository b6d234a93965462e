//! `--cases`, on an oscillator of the frequency 1.

use crate::folder::Folder;

const RUN: &str =
    "solve --mass one.mtx --stiffness one.mtx --t-end 3 --sample-dt 0.5 --fields u --output all";

fn oscillator() -> Folder {
    let folder = Folder::new();
    folder.write("one.mtx", "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1\n");
    folder
}

#[test]
fn each_case_has_its_table_and_finds_its_files_beside_the_file_of_cases() {
    let folder = oscillator();
    std::fs::create_dir(folder.path("loads")).unwrap();
    folder.write("loads/ramp.csv", "0,0\n3,3\n");
    folder.write("loads/cube.csv", "0,0\n1,1\n2,8\n3,27\n");
    folder.write(
        "loads/cases.toml",
        "[[case]]\nname = 'cube'\nload-at = 1\nload_history = 'cube.csv'\ninterpolation = 'cubic'\n\
         [[case]]\nload-at = [1, 1]\nload-history = 'cube.csv'\nload-expr = 2\n\
         [[case]]\nname = 'Ko\u{308}ln, 2 %g'\nground-motion = 'ramp.csv'\ndirection = 'all'\nmotion-scale = -2.5\n",
    );
    // Straight lines through the cube's samples are ramps that start at each.
    let ramp = |t: f64| t.max(0.0) - t.max(0.0).sin();
    let cases: [(&str, &dyn Fn(f64) -> f64); 3] = [
        ("cube", &|t| t.powi(3) - 6.0 * ramp(t)),
        ("case-2", &|t| ramp(t) + 6.0 * ramp(t - 1.0) + 12.0 * ramp(t - 2.0) + 2.0 * (1.0 - t.cos())),
        ("Ko\u{308}ln, 2 %g", &|t| 2.5 * ramp(t)),
    ];
    folder.run(&format!("{RUN} --cases loads/cases.toml --load-at 1 --load-expr 1"));
    for (name, exact) in cases {
        let (_, rows) = folder.table(&format!("all/{name}.csv"));
        let is_right = |row: &Vec<f64>| (row[1] - exact(row[0]) - (1.0 - row[0].cos())).abs() < 1e-9;
        assert!(rows.len() == 7 && rows.iter().all(is_right), "{name}: {rows:?}");
    }
    let peaks = folder.read("all/peaks.csv");
    let starts = ["case,", "cube,", "case-2,", "\"Ko\u{308}ln, 2 %g\",", "mean,", "envelope,"];
    assert!(
        peaks.lines().count() == 6 && peaks.lines().zip(starts).all(|(line, start)| line.starts_with(start))
    );
}

#[test]
fn a_faulty_case_is_refused_with_its_line_before_anything_is_written() {
    let folder = oscillator();
    for (second, words) in [
        ("load-at = 1\nlaod-expr = 't'", "line 7: `laod-expr` is no key of a case"),
        ("load-at = true", "line 6: `load-at` must be a text in quotes or a number"),
        ("load-at = 2\nload-expr = 't'", "the case in line 5"),
        ("load-at = 1", "the case in line 5"),
        ("load-at = 1\nload-history = 'missing.csv'", "missing.csv"),
        ("motion-scale = 'big'", "invalid value 'big'"),
        ("name = 'FIRST'", "is taken"),
        ("name = 'peaks'", "is taken"),
        ("name = '../away'", "names a file"),
        ("load-history = \"data\\h.csv\"", "in single quotes"),
        ("fix = 1", "`fix` is no key of a case"),
    ] {
        folder.write(
            "c.toml",
            format!("[[case]]\nname = 'first'\nload-at = 1\nload-expr = 't'\n[[case]]\n{second}\n"),
        );
        folder.fails(&format!("{RUN} --cases c.toml"), words);
        assert!(!folder.path("all").exists());
    }
    folder.write("ramp.csv", "0,0\n3,3\n");
    folder.write(
        "c.toml",
        "[[case]]\nload-at = 1\nload-history = 'ramp.csv'\n[[case]]\nload-at = 1\nload-expr = 't'\n",
    );
    folder.fails(&format!("{} --cases c.toml", RUN.replace("--t-end 3", "")), "no load of case 2");
    folder.write("c.toml", "# nothing\n");
    folder.fails(&format!("{RUN} --cases c.toml"), "[[case]]");
}
