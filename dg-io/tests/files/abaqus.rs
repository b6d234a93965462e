//! Abaqus files with keywords.

use dg_io::read_matrix;

use crate::{assert_refused, reader_of, with_part, written_out};

pub const TWO_MATRICES: &str = "** exported\n*MATRIX INPUT, NAME=K,\n SCALE FACTOR=2\n1,1, 1,1, 2.5\n2,1, 1,1, -1.5\n\
    2,1, 2,1, 1.5\n*Matrix Input, name=M, type=UNSYMMETRIC\n1,1, 1,1, 1.\n2,1, 1,1, 3.\n2,1, 2,1, 1.\n";

pub const SUBSTRUCTURE: &str = "*USER ELEMENT, NODES=2, LINEAR\n** ELEMENT NODES\n** 4, 9\n 1\n\
    *MATRIX,TYPE=STIFFNESS\n 5.0 ,\n-3.0 , 3.0\n*MATRIX,TYPE=MASS\n 1.0 ,\n 0.0 , 2.0\n";

pub const LOADS: &str = "** Assembled nodal loads\n*CLOAD, REAL\n5,1, 3.0\n*CLOAD, IMAGINARY\n5,1, 0.0\n";

const MODEL: &str = "4,1, 4,1, 1.\n5,1, 5,1, 1.\n6,1, 6,1, 1.\n";

#[test]
fn the_matrices_of_one_file_are_told_apart_by_name() {
    for (file, name, expected) in [
        (TWO_MATRICES, "K", [[5.0, -3.0], [-3.0, 3.0]]),
        (TWO_MATRICES, "M", [[1.0, 0.0], [3.0, 1.0]]),
        (SUBSTRUCTURE, "STIFFNESS", [[5.0, -3.0], [-3.0, 3.0]]),
        (SUBSTRUCTURE, "mass", [[1.0, 0.0], [0.0, 2.0]]),
    ] {
        assert_eq!(written_out(&with_part(file, name, read_matrix).unwrap()), expected);
        assert_refused(with_part(file, "", read_matrix), "several matrices");
    }
}

#[test]
fn a_load_is_read_by_node_or_by_row_and_must_be_real_and_one_case() {
    let read = |file: &str, part: &str| with_part(file, part, |path| reader_of(MODEL).vector(path));
    let cases = "*CLOAD, REAL\n1 9.0\n*CLOAD, REAL\n2 3.0\n";
    for (file, part) in [(LOADS, ""), ("*CLOAD\n5,1, 1.\n*Cload\n5,1, 2.\n", ""), (cases, "CLOAD.2")] {
        assert_eq!(read(file, part).unwrap(), [0.0, 3.0, 0.0], "{file}");
    }
    for (file, words) in [
        (&*LOADS.replace("0.0", "5.0"), "line 4: the load has an imaginary part"),
        ("*STEP\n*CLOAD\n5,1, 1.\n*STEP\n*CLOAD, OP=NEW\n5,1, 2.\n", "several matrices"),
        (cases, "several matrices (CLOAD.1, CLOAD.2)"),
        ("*CLOAD\n7,1, 1.\n", "no unknown 7:1"),
        ("*CLOAD\nTIP,1, 1.\n", "the nodes of a set"),
    ] {
        assert_refused(read(file, ""), words);
    }
}

#[test]
fn a_deck_whose_load_is_more_than_one_vector_is_refused() {
    let read = |file: &str, part: &str| with_part(file, part, |path| reader_of(MODEL).vector(path));
    let step = |lines: &str| format!("*Step\n*Static\n{lines}*End Step\n");
    let push = "*Cload, amplitude=Ramp\n5,1, 1.5\n";
    for (file, part) in [
        (step(&format!("{push}*Boundary\n4, 1, 3, 0.\n*CLOAD, AMPLITUDE=RAMP\n5,1, 1.5\n")), ""),
        (step("*Cload\n4,1, 9.\n") + &step("*Cload, op=NEW\n5,1, 3.\n"), "CLOAD.2"),
        (step("*Cload\n5,1, 3.\n") + &step("*Cload\n4,1, 9.\n"), "CLOAD.1"),
    ] {
        assert_eq!(read(&file, part).unwrap(), [0.0, 3.0, 0.0], "{file}");
    }
    for (file, part, words) in [
        (
            step(&format!("{push}*Cload\n6,1, 2.\n")),
            "",
            "line 5: variable CLOAD: these loads have another amplitude",
        ),
        (step(&format!("{push}*Dsload\nTOP, P, 2.\n")), "", "this keyword changes the load"),
        (step("*Dload\n,GRAV,9.81,0,0,-1\n") + &step(push), "", "this keyword changes the load"),
        (step(&format!("{push}*Boundary\n4, 1, 1, 0.02\n")), "", "this support moves"),
        (step(&format!("{push}*Include, input=more.inp\n")), "", "other file"),
        (step("*Cload, follower\n5,1, 1.\n"), "", "turns with its node"),
        (step(push) + &step("*Cload\n6,1, 2.\n"), "CLOAD.2", "earlier steps go on"),
    ] {
        assert_refused(read(&file, part), words);
    }
}

#[test]
fn a_symmetric_list_may_give_each_entry_on_either_side_or_on_both() {
    let list = "7,1, 7,1, 5.\n7,1, 8,1, -2.\n8,1, 8,1, 6.\n9,1, 8,1, -4.\n9,1, 9,1, 4.\n";
    let keyword = "*MATRIX INPUT, NAME=K\n";
    for file in [list.to_owned(), format!("{keyword}{list}"), format!("{keyword}{list}8,1, 7,1, -2.\n")] {
        let matrix = written_out(&with_part(&file, "", read_matrix).unwrap());
        assert_eq!(matrix, [[5.0, -2.0, 0.0], [-2.0, 6.0, -4.0], [0.0, -4.0, 4.0]], "{file}");
    }
    for (file, words) in [
        (format!("{keyword}{list}8,1, 7,1, -3.\n"), "TYPE=UNSYMMETRIC"),
        ("1 1 5.\n1 2 -2.\n3 2 -4.\n3 3 4.\n".to_owned(), "`with_triangle`"),
    ] {
        assert_refused(with_part(&file, "", read_matrix), words);
    }
}

#[test]
fn an_unsymmetric_substructure_has_a_square_stiffness_and_may_have_a_triangular_mass() {
    // The triangle of eight unknowns has as many values as the square of six.
    let values = |count: usize| (1..=count).map(|value| format!("{value}.,\n")).collect::<String>();
    let file = format!(
        "*USER ELEMENT, NODES=8, LINEAR, UNSYMM\n1\n*MATRIX,TYPE=MASS\n{}*MATRIX,TYPE=STIFFNESS\n{}",
        values(36),
        values(64)
    );
    let [mass, stiffness] =
        ["MASS", "STIFFNESS"].map(|name| written_out(&with_part(&file, name, read_matrix).unwrap()));
    assert_eq!([mass[0][1], mass[1][0], mass[7][7]], [2.0, 2.0, 36.0]);
    assert_eq!([stiffness[0][1], stiffness[1][0], stiffness[7][7]], [9.0, 2.0, 64.0]);
}
