use serde_json::{Value, json};

use crate::folder::Folder;

#[test]
fn json_holds_rows_of_fractions() {
    let found: Value =
        serde_json::from_str(&Folder::new().run("matrices --scheme dg1 -r 1 --format json").0).unwrap();
    assert_eq!(found["L7"], json!([["1/2", "-1/6"], ["1/6", "1/18"]]));
    assert_eq!(found["L1"], json!([["0", "2"], ["0", "0"]]));
    assert_eq!(found["dt_power"], json!({"L1": 0, "L2": 1, "L3": 0, "L4": 0, "L5": 1, "L6": 1, "L7": 2}));
}

#[test]
fn each_format_shows_l7_with_its_power_of_dt() {
    for (format, expected) in [
        ("text", "L7 = dt^2 *\n  [ 1/2  -1/6 ]\n  [ 1/6  1/18 ]\n"),
        ("latex", "L_7 &= \\Delta t^{2} \\left[\\begin{array}{rr}\n  \\frac{1}{2} & -\\frac{1}{6} \\\\\n"),
        ("matlab", "L7 = [\n  1/2, -1/6;\n  1/6, 1/18;\n];\nL7_dt_power = 2;\n"),
        ("python", "L7 = [\n    [F(1, 2), F(-1, 6)],\n    [F(1, 6), F(1, 18)],\n]\nL7_DT_POWER = 2\n"),
        ("c", "static const double L7[2][2] = {\n    {1.0/2.0, -1.0/6.0},\n    {1.0/6.0, 1.0/18.0},\n};\n"),
    ] {
        let (output, _) = Folder::new().run(&format!("matrices --scheme dg1 -r 1 --format {format}"));
        assert!(output.contains(expected), "{output}");
    }
}

#[test]
fn schemes_that_do_not_exist_are_refused() {
    let folder = Folder::new();
    folder.fails("matrices --scheme dg2 -r 0", "dg2 does not exist for r = 0");
    folder.fails("matrices --scheme dg1 -r 33", "at most 32");
    folder.fails("matrices --scheme dg3 -r 1", "`dg1`, `dg2`");
}
