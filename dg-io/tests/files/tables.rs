//! Tables with headers and labels, and formats that leave their meaning partly open.

use dg_io::{Layout, Reader, Triangle};

use crate::{assert_refused, dense, reader_of, with_file, with_part, written_out};

pub const FRAMES: [&str; 9] = [
    "0,1,2\n2.0,-1.0,0.0\n-1.0,2.0,-1.0\n0.0,-1.0,1.0\n",
    ",0,1,2\n0,2,-1,0\n1,-1,2,-1\n2,0,-1,1\n",
    "dof,4,5,6\n4,2,-1,0\n5,-1,2,-1\n6,0,-1,1\n",
    ",ux,uy,rz\nux,2,-1,0\nuy,-1,2,-1\nrz,0,-1,1\n,,,\n# end\n",
    "\"\";\"a b\";\"c\";\"d\"\n\"a b\";2,0;-1;0\n\"c\";-1;2;-1\n\"d\";0;-1;1\n",
    "\t4:1\t4:2\t9:1\n4:1\t2\t-1\t0\n4:2\t-1\t2\t-1\n9:1\t0\t-1\t1\n",
    ",row,col,value\n0,1,1,2.0\n1,2,1,-1.0\n2,2,2,2.0\n3,3,2,-1.0\n4,3,3,1.0\n",
    "\t0\t1\t2\n0\t2\t-1\t0\n1\t-1\t2\t-1\n2\t0\t-1\t1\n",
    "101,102,205\n2.0,-1.0,0.0\n-1.0,2.0,-1.0\n0.0,-1.0,1.0\n",
];

const MATRIX: [[f64; 3]; 3] = [[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 1.0]];

#[test]
fn the_headers_and_labels_of_pandas_are_no_entries() {
    for file in FRAMES {
        assert_eq!(dense(Reader::new(), file).unwrap(), MATRIX, "{file}");
    }
    for (file, part) in [
        ("0\n0.0\n1.5\n0.0\n", ""),
        (",0\n0,0.0\n1,1.5\n2,0.0\n", ""),
        (",f\n4:2,1.5\n", ""),
        ("dead,wind\n1,0\n1,1.5\n1,0\n", "wind"),
    ] {
        assert_eq!(
            with_part(file, part, |path| reader_of(FRAMES[5]).vector(path)).unwrap(),
            [0.0, 1.5, 0.0],
            "{file}"
        );
    }
}

/// The matrix of a file that belongs to no model.
fn alone(mut reader: Reader, file: &str) -> dg_io::Result<Vec<Vec<f64>>> {
    Ok(written_out(&with_file(file, |path| reader.any_matrix(path))?))
}

#[test]
fn named_lines_are_entries_in_a_model_and_are_never_guessed_outside_one() {
    for file in ["k11,1,1,4\nk22,2,2,5\n", "Var1,Var2,Var3\n1,1,4\n2,2,5\n", ",u1,u2,u3\n0,1,1,4\n1,2,2,5\n"]
    {
        for found in [dense(Reader::new(), file), alone(Reader::new().with_layout(Layout::Entries), file)] {
            assert_eq!(found.unwrap(), [[4.0, 0.0], [0.0, 5.0]], "{file}");
        }
        assert_eq!(
            alone(Reader::new().with_layout(Layout::Dense), file).unwrap(),
            [[1.0, 1.0, 4.0], [2.0, 2.0, 5.0]]
        );
        assert!(alone(Reader::new(), file).unwrap_err().to_string().contains("rows or entries"), "{file}");
    }
    for width in 2..=6 {
        let file = format!("drift{}\nshear{}\n", ",-1".repeat(width), ",2".repeat(width));
        assert_eq!(alone(Reader::new(), &file).unwrap(), [vec![-1.0; width], vec![2.0; width]], "{file}");
    }
}

#[test]
fn a_row_with_an_odd_name_or_no_values_is_not_lost_as_a_title_or_a_comment() {
    let rows = |first: &str| {
        with_file(format!(",f1,f2,f3\n{first}\nshear,5,0,0\n"), |path| reader_of(FRAMES[1]).rows(path))
    };
    assert_eq!(rows("\"1 drift, east\",1,0,0").unwrap().1, ["1 drift, east", "shear"]);
    for first in ["% drift,1,0,0", "#1 floor,1,0,0", "drift,,,"] {
        assert!(
            rows(first).map(|_| ()).expect_err(first).to_string().contains("this line could be"),
            "{first}"
        );
    }
}

#[test]
fn the_header_of_pandas_is_no_row_of_any_shape() {
    let alone = |file: &str| alone(Reader::new(), file);
    assert_eq!(alone("0,1,2,3\n1.0,0.0,0.0,2.0\n").unwrap(), [[1.0, 0.0, 0.0, 2.0]]);
    assert_refused(alone("0,1,2\n1,0,0\n-1,1,0\n"), "a header or a row");
}

#[test]
fn a_column_of_a_vector_is_counted_among_all_columns() {
    let file = "name,dead,wind\nux,1,0\nuy,1,1.5\nrz,1,0\n";
    assert_eq!(with_part(file, "3", |path| reader_of(FRAMES[3]).vector(path)).unwrap(), [0.0, 1.5, 0.0]);
}

#[test]
fn vectors_and_rows_follow_the_names_of_the_unknowns_and_not_their_order() {
    let reader = || reader_of(FRAMES[3]);
    for file in [",f\nrz,3\nuy,2\nux,1\n", "rz,uy,ux\n3,2,1\n"] {
        assert_eq!(with_file(file, |path| reader().vector(path)).unwrap(), [1.0, 2.0, 3.0], "{file}");
    }
    for file in [",rz,ux\n1F,3,1\n", "storey,rz,ux\n1,3,1\n", ",1,2,3\n1,1,0,3\n", "0,1,2\n1.0,0.0,3.0\n"] {
        assert_eq!(
            written_out(&with_file(file, |path| reader().rows(path)).unwrap().0),
            [[1.0, 0.0, 3.0]],
            "{file}"
        );
    }
    let refusal = with_file("0 1 2\n1 0 3\n", |path| reader().rows(path)).unwrap_err();
    assert!(refusal.to_string().contains("a header or a row"));
}

#[test]
fn numbers_of_unknowns_that_are_out_of_order_are_followed_or_refused() {
    let numbered = || reader_of(FRAMES[2]);
    let vector = ",f,g\n6,3,0\n5,2,0\n4,1,0\n";
    assert_eq!(with_part(vector, "f", |path| numbered().vector(path)).unwrap(), [1.0, 2.0, 3.0]);
    let rows = ",6,5,4\ntop,3.0,2,1\n";
    assert_eq!(written_out(&with_file(rows, |path| numbered().rows(path)).unwrap().0), [[1.0, 2.0, 3.0]]);

    let other = || reader_of(FRAMES[1]);
    let refusals = [
        (with_part(vector, "f", |path| other().vector(path)).unwrap_err(), "out of order"),
        (with_file(rows, |path| other().rows(path)).unwrap_err(), "out of order"),
        (with_file(",u3,u2,u1\ntop,1,0,0\n", |path| other().rows(path)).unwrap_err(), "out of order"),
        (
            with_file(",f3 (m),f2 (m),f1 (m)\ntop,1,0,0\n", |path| other().rows(path)).unwrap_err(),
            "out of order",
        ),
        (with_file(",u3,u2,u1\n,m,m,m\ntop,1,0,0\n", |path| other().rows(path)).unwrap_err(), "out of order"),
        (with_file("u3,u2,u1\n1,0,0\n", |path| other().vector(path)).unwrap_err(), "out of order"),
        (with_file("name,3,2,1\ntop,1.0,0,0\n", |path| other().rows(path)).unwrap_err(), "a header or a row"),
        (with_file("4,5,6\n-3,3,0\n", |path| numbered().rows(path)).unwrap_err(), "a header or a row"),
    ];
    for (refusal, words) in refusals {
        assert!(refusal.to_string().contains(words), "{refusal}");
    }
}

#[test]
fn a_damaged_or_reordered_table_with_labels_is_refused() {
    for (file, words) in [
        (",a,b\na,1,x\nb,3,4\n", "line 2: `x`"),
        (",a,b\na,1\nb,3,4\n", "line 3: this row has 3 cells"),
        (",b,a\na,1,2\nb,3,4\n", "different orders"),
    ] {
        assert_refused(dense(Reader::new(), file), words);
    }
}

#[test]
fn observed_rows_are_never_mirrored_and_may_name_their_columns_by_node() {
    let rows = |file: &str| {
        let (matrix, names) = with_file(file, |path| reader_of(FRAMES[5]).rows(path)).unwrap();
        (written_out(&matrix), names)
    };
    assert_eq!(
        rows(",9:1,4:1\ntop drift,1,-1\n"),
        (vec![vec![-1.0, 0.0, 1.0]], vec!["top drift".to_owned()])
    );
    assert_eq!(rows("-1\n0\n1\n").0, [[-1.0, 0.0, 1.0]]);
    assert_eq!(rows("-1 0 1\n0 2 0\n").0, [[-1.0, 0.0, 1.0], [0.0, 2.0, 0.0]]);
    let mut larger = reader_of("1 1 1.5\n4 4 1.5\n");
    let (matrix, _) = with_file("1 1 1.0\n2 1 -1.0\n2 2 1.0\n", |path| larger.rows(path)).unwrap();
    assert_eq!(written_out(&matrix), [[1.0, 0.0, 0.0, 0.0], [-1.0, 1.0, 0.0, 0.0]]);
    assert_refused(with_file("1 2\n", |path| larger.rows(path)), "2 columns");
}

#[test]
fn one_triangle_in_a_general_file_is_warned_of_or_mirrored_on_request() {
    let file = "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 2\n1 2 -1\n2 2 1\n";
    assert!(reader_of(file).warnings()[0].doubt == dg_io::Doubt::Triangular);
    assert_eq!(
        dense(Reader::new().with_triangle(Triangle::Symmetric), file).unwrap(),
        [[2.0, -1.0], [-1.0, 1.0]]
    );
}

#[test]
fn harwell_boeing_formats_may_have_groups_blanks_and_exponents_without_a_letter() {
    for (format, values) in [
        ("(3(1PE10.3))", " 2.000E+00-1.000E+00 1.000E+00"),
        ("(1P,3(1X,E9.2))", "  2.00E+00 -1.00E+00  1.00E+00"),
        ("(2X,3E7.2)", "  2.00+00-1.0+00+1.0+00"),
    ] {
        let file = format!("k\n3 1 1 1\nRSA 2 2 3 0\n(3I2) (3I2) {format}\n 1 3 4\n 1 2 2\n{values}\n");
        assert_eq!(dense(Reader::new(), &file).unwrap(), [[2.0, -1.0], [-1.0, 1.0]], "{format}");
    }
}

#[test]
fn an_index_far_above_all_entries_is_refused_with_its_line() {
    let outcome = with_file("1 1 1.0\n40000000 40000000 1.0\n", |path| Reader::new().matrices(&[path, path]));
    assert_refused(outcome, "line 2: the index 40000000 must be mistyped");
}

#[test]
fn a_huge_size_over_a_few_entries_is_refused_for_every_use() {
    let file = |sizes: &str| format!("%%MatrixMarket matrix coordinate real general\n{sizes} 1\n1 1 1\n");
    let refusals = [
        with_file(file("3000000 3000000"), |path| Reader::new().matrices(&[path, path]).map(drop)),
        with_file(file("30000000 30000000"), |path| dg_io::read_matrix(path).map(drop)),
        with_file(file("3000000 1"), |path| reader_of(FRAMES[1]).vector(path).map(drop)),
        with_file(file("3000000 3"), |path| reader_of(FRAMES[1]).rows(path).map(drop)),
    ];
    assert!(
        refusals.into_iter().all(|refusal| refusal.unwrap_err().to_string().contains("must be mistyped"))
    );
    assert!(with_file(file("3000000 2"), |path| Reader::new().history(path)).is_err());
}

#[test]
fn a_direction_of_bare_numbers_that_could_be_axes_is_refused() {
    let mut reader = Reader::new();
    let matrix = with_file(FRAMES[5], |path| reader.matrices(&[path])).unwrap().remove(0);
    let system = dg_runtime::System::new(matrix.clone(), matrix).unwrap();
    let numbering = dg_io::Numbering::new(&reader, &system).unwrap();
    assert_refused(numbering.direction("1, 2"), "could be an axis");
    assert_eq!(numbering.direction("1-2").unwrap(), [1.0, 1.0, 0.0]);
    assert_eq!(numbering.direction("1,2,3").unwrap(), [1.0; 3]);
}
