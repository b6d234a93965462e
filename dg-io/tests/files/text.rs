//! Text as people save it.

use dg_io::{Layout, Reader, Triangle, read_vector};

use crate::{dense, with_file};

const BANNER: &str = "%%MatrixMarket matrix coordinate real symmetric";

#[test]
fn every_way_to_save_a_file_gives_the_same_matrix() {
    let clean = format!("{BANNER}\n% Maße\n2 2 3\n1 1 1000.0\n2 1 -0.5\n2 2 12.0\n");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let mut files =
        vec![utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), clean.chars().map(|c| c as u8).collect()];
    files.extend(
        [
            format!("\u{feff}{clean}"),
            clean.replace('\n', "\r\n"),
            clean.replace('\n', "\r"),
            clean.replace('\n', "\n\n   "),
            clean.to_uppercase(),
            clean.replace(' ', "\t"),
            clean.replace(' ', ";").replace('.', ","),
            clean
                .replace("1000.0", "1.0D+03")
                .replace("12.0", "12.")
                .replace("0.5", "0.5000000000000000000000001"),
            format!("My model\n{clean}"),
            "Stiffness, 2 springs\nk1;k2\n1000;-0,5;;\n;;\n-0,5;12\n".into(),
            "\"1000\",\"-0,5\"\n\"-0,5\",\"12\"".into(),
            "1000\t\u{2212}0,5\n\u{2212}0,5\t12\n".into(),
            "row col value\n1 1 1e3\n1 2 -.5\n2 1 -.5\n2 2 12\n".into(),
            "1 1 1e3\n2 1 -.5\n2 2 12.\n".into(),
            "2 2 3\n1 1 1e3\n2 1 -.5\n2 2 12\n".into(),
            "t\n3 1 1 1\nrsa 2 2 3 0\n(3I1) (3I1) (3F6.1)\n134\n122\n 10000    -5   120\n".into(),
        ]
        .map(String::into_bytes),
    );
    for file in files {
        assert_eq!(
            dense(Reader::new(), &file).unwrap(),
            [[1000.0, -0.5], [-0.5, 12.0]],
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[test]
fn a_skew_symmetric_file_fills_both_triangles() {
    for (reader, file) in [
        (Reader::new(), "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 3\n"),
        (Reader::new(), "%%MatrixMarket matrix array real skew-symmetric\n2 2\n3\n"),
        (Reader::new().with_triangle(Triangle::Skew), "2 1 3\n"),
    ] {
        assert_eq!(dense(reader, file).unwrap(), [[0.0, -3.0], [3.0, 0.0]]);
    }
}

#[test]
fn each_ambiguity_names_the_flag_that_settles_it() {
    let new = Reader::new;
    for (file, flag, reader, first_row) in [
        ("1 1 2\n2 2 3\n3 3 4\n", "`with_layout`", new().with_layout(Layout::Dense), vec![1.0, 1.0, 2.0]),
        ("1 1 2\n2 2 3\n3 3 4\n", "`with_layout`", new().with_layout(Layout::Entries), vec![2.0, 0.0, 0.0]),
        ("2 2 1\n1 1 5\n", "`with_layout`", new().with_layout(Layout::Sized), vec![5.0, 0.0]),
        ("0 0 1.5\n1 1 2.5\n", "`with_zero_based`", new().with_zero_based(true), vec![1.5, 0.0]),
        ("1 2 0.5\n", "`with_triangle`", new().with_triangle(Triangle::General), vec![0.0, 0.5]),
    ] {
        assert!(dense(new(), file).unwrap_err().to_string().contains(flag), "{file}");
        assert_eq!(dense(reader, file).unwrap()[0], first_row);
    }
    for file in ["1,5\n2,25\n", "1,5\n2\n", "2\n1,5\n"] {
        assert!(
            with_file(file, |path| read_vector(path))
                .unwrap_err()
                .to_string()
                .contains("`with_decimal_comma`"),
            "{file}"
        );
    }
    assert_eq!(
        with_file("2\n1,5\n", |path| new().with_decimal_comma(true).vector(path)).unwrap(),
        [2.0, 1.5]
    );
}

#[test]
fn a_list_without_a_size_takes_that_of_the_model() {
    let matrices = with_file("1 1 2.5\n", |mass| {
        with_file("1 1 1.5\n4 4 1.5\n", |stiffness| Reader::new().matrices(&[mass, stiffness]))
    })
    .unwrap();
    assert_eq!((matrices[0].rows(), matrices[0].cols()), (4, 4));
}

#[test]
fn records_are_read_in_each_header_form() {
    for header in [
        "3 0.02 NPTS, DT",
        "NPTS=    3, DT=   .0200 SEC,",
        "npts=3, dt=.02sec, 0 POLE @ 25.00 HZ",
        "DT= .02, NPTS= 3",
    ] {
        let record = with_file(format!("PEER\nQuake\nACCELERATION TIME HISTORY IN UNITS OF G\n{header}\n .1E-02-.2E-02\n .3E+00 0.0\n"), |path| Reader::new().history(path)).unwrap();
        assert_eq!(
            (record.samples, record.unit.as_deref() == Some("g")),
            (vec![(0.0, 0.001), (0.02, -0.002), (0.04, 0.3)], true)
        );
    }
}
