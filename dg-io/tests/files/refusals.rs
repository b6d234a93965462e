//! Bad files get an error with the line and the cause.

use dg_io::Reader;

use crate::{assert_refused, dense, with_file};

#[test]
fn bad_matrices_are_refused_with_their_line() {
    let market = |kind: &str, body: &str| format!("%%MatrixMarket matrix {kind}\n{body}");
    let general = |body: &str| market("coordinate real general", body);
    for (file, words) in [
        (general("2 2 2\n1 1 1\n"), "line 3: the header states 2 entries, but the file has 1"),
        (general("2 2 1\n1 1 1\n2 2 1\n"), "line 4: the header states 1 entries, but the file has 2"),
        (general("2 2 2\n1 1 1\n2 2"), "line 4: this line has 2 numbers"),
        (
            general("4 4 4\n1 1 1.00000e+05\n2 2 1.00000e+05\n3 3 1.00000e+05\n4 4 1.00"),
            "line 6: the file seems cut off",
        ),
        (general("2 2 1\n3 1 1\n"), "line 3: the index 3 is not in 1..2"),
        (general("2 2 1\n0 1 1\n"), "line 3: the index 0"),
        (general("2 2 1\n1 1 nan\n"), "line 3: `nan` is not a finite number"),
        (general("2 2 1\n1 1 1e999\n"), "line 3: `1e999`"),
        (
            general("99999999999 99999999999 1\n1 1 1\n"),
            "line 2: the size 99999999999 x 99999999999 is above the limit of 50000000",
        ),
        (
            market("array real general", "1000000 1000000\n1\n"),
            "line 2: 1000000000000 entries are above the limit",
        ),
        (market("coordinate complex general", "1 1 1\n1 1 1 0\n"), "line 1: it holds complex values"),
        (market("coordinate pattern general", "1 1 1\n1 1\n"), "line 1: it holds only a pattern"),
        (market("coordinate real symmetric", "2 2 2\n1 2 1\n2 1 1\n"), "has both (1, 2) and (2, 1)"),
        (
            "t\n3 1 1 1\nRSA 2 2 3 0\n(3I2) (3I2) (3F4.1)\n 1 3 4\n 1 2 3\n".into(),
            "line 6: the row 3 is not in 1..2",
        ),
        ("t\n3 1 1 1\nRSA 2 2 3 0\n(3I2) (3I2) (3F4.1)\n 1 3 4\n 1 2 2\n".into(), "line 6: the file ends"),
        (
            "2 2 9\n1 1 1.5\n2 1 0.5\n2 2 1.5\n".into(),
            "line 1: this line seems to state 9 entries, but 3 follow",
        ),
        ("1,2\n3\n".into(), "line 2: this row has 1 cells"),
        ("1.O;2\n3;4\n".into(), "line 1: `1.O`"),
        ("1.234;2,5\n3;4\n".into(), "line 1: at `2,5`, both points and commas"),
        ("ERR,2\n3,4\n".into(), "line 1: this line could be a title, a header or a row"),
        ("#N/A\n3\n".into(), "line 1: `#N/A`"),
        ("***** 2\n3 4\n".into(), "line 1: `*****`"),
        ("\u{ff11}\n3\n".into(), "line 1: `"),
        ("1,,2\n".into(), "line 1: a cell is empty"),
        (format!("{:200}", "MATLAB 7.3 MAT-file"), "'-v7'"),
        (String::new(), "no rows of numbers"),
    ] {
        assert_refused(dense(Reader::new(), &file), words);
    }
}

#[test]
fn bad_histories_are_refused_with_their_line() {
    for (file, words) in [
        ("t,f\n0,0\n2,1\n1,1\n", "line 4: the times are out of order"),
        ("0\n1\n", "line 1: it has values without times: pass `with_history_dt`"),
        ("0,0063\n0,0128\n0,0099\n", "`with_decimal_comma`"),
        ("5 0.1\n1\n2\n3\n", "line 1: this line seems to state 5 samples, but 3 follow"),
        ("t,x,y\n0,1,2\n1,3,4\n", "name one as FILE:NAME or FILE:NUMBER (t, x, y)"),
        ("0,0\n#N/A,1\n1,1\n", "line 2"),
        ("0 1\n", "at least two samples"),
        ("NPTS= 4, DT= .01\n1 2 3\n", "line 2: the header states 4 samples, but the file has 3"),
        ("VELOCITY TIME SERIES\nNPTS= 2, DT= .01\n1 2\n", "record holds velocities"),
    ] {
        assert_refused(with_file(file, |path| Reader::new().history(path)), words);
    }
}

#[test]
fn a_format_that_is_not_read_is_named_with_the_way_to_export() {
    let petsc = |identifier: &[u8]| [identifier, &[0, 0, 0, 9, 0, 0, 0, 9]].concat();
    for (start, words) in [
        (b"\x89HDF\r\n\x1a\n".to_vec(), "HDF5: load it with h5py"),
        ([4_u32, 3, 4, 12].map(u32::to_le_bytes).concat(), "OP2: write the matrices with OUTPUT4"),
        ([4_u32, 2, 4, 8].map(u32::to_be_bytes).concat(), "OP2"),
        (petsc(&1_211_216_u32.to_be_bytes()), "PETSc matrix"),
        (petsc(&1_211_216_u64.to_be_bytes()), "PETSc matrix"),
        (petsc(&1_211_214_u32.to_be_bytes()), "PETSc vector"),
        ("1 2\n".encode_utf16().flat_map(u16::to_le_bytes).collect(), "save it as UTF-8"),
    ] {
        let message = dense(Reader::new(), [start, vec![0; 200]].concat()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
