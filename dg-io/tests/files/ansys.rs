//! What ANSYS exports.

use dg_io::{Numbering, Reader};
use dg_runtime::System;

use crate::{assert_refused, dense, with_file, written_out};

fn record(mark: u32, data: Vec<u8>) -> Vec<u8> {
    let length = (data.len() as u32 / 4).to_le_bytes();
    [&length[..], &mark.to_le_bytes(), &data, &length].concat()
}

fn integers(values: &[i32]) -> Vec<u8> {
    record(1 << 31, values.iter().flat_map(|value| value.to_le_bytes()).collect())
}

fn doubles(values: &[f64]) -> Vec<u8> {
    record(0, values.iter().flat_map(|value| value.to_le_bytes()).collect())
}

/// A bar along y through the nodes 8, 30 and 5, in that order, of which the first is held. `item` is set in the header.
pub fn full_file(item: Option<usize>) -> Vec<u8> {
    let rows = |rows: [(&[i32], &[f64]); 3]| {
        rows.map(|(at, values)| [integers(at), doubles(values)].concat()).concat()
    };
    let mass = match item {
        Some(10) => doubles(&[3.0, 6.0, 3.0]),
        _ => rows([(&[2, 1], &[1.0, 2.0]), (&[3, 2], &[1.0, 4.0]), (&[3], &[2.0])]),
    };
    let parts = [
        (18, rows([(&[1], &[1.0]), (&[3, 2], &[-50.0, 100.0]), (&[3], &[50.0])])),
        (26, mass),
        (28, rows([(&[1], &[0.0]), (&[2], &[0.0]), (&[3], &[0.25])])),
        (35, [integers(&[1, 1, 1]), integers(&[-2, 2, 2])].concat()),
    ];
    let mut standard = [0; 100];
    standard[0] = 4;
    let mut header = [0; 100];
    header[..3].copy_from_slice(&[-4, 3, 2]);
    item.into_iter().for_each(|item| header[item] = 1);
    let top = |header: &[i32]| {
        [integers(&standard), integers(header), integers(&[2]), integers(&[8, 30, 5])].concat()
    };
    let mut body = Vec::new();
    for (pointer, part) in parts {
        header[pointer] = (top(&header).len() + body.len()) as i32 / 4;
        body.extend(part);
    }
    [top(&header), body].concat()
}

#[test]
fn a_full_file_gives_the_free_unknowns_by_label_and_the_mass_of_the_supports() {
    let read = |item: Option<usize>| {
        let mut reader = Reader::new();
        let matrices = with_file(full_file(item), |path| {
            reader.matrices(&["M", "K", "C"].map(|name| format!("{}:{name}", path.display())))
        });
        matrices.map(|matrices| (matrices, reader))
    };
    let (matrices, reader) = read(None).unwrap();
    let expected = [[[2.0, 1.0], [1.0, 4.0]], [[50.0, -50.0], [-50.0, 100.0]], [[0.25, 0.0], [0.0, 0.0]]];
    assert_eq!(matrices.iter().map(written_out).collect::<Vec<_>>(), expected);
    let numbering = Numbering::new(&reader, &System::new(&matrices[0], &matrices[1]).unwrap()).unwrap();
    assert_eq!(numbering.names().unwrap(), ["5:2", "30:2"]);
    assert_eq!(numbering.support_inertia(&[0.5, 0.5]), Some(vec![0.0, 0.5]));
    assert_eq!(numbering.support_inertia(&[1.0, 0.5]), None);

    assert_eq!(written_out(&read(Some(10)).unwrap().0[0]), [[3.0, 0.0], [0.0, 6.0]]);
    for (item, words) in [(13, "unsymmetric"), (20, "constraint equations"), (62, "distributed")] {
        assert_refused(read(Some(item)), words);
    }
}

#[test]
fn hbmat_has_rows_for_columns_and_both_triangles_of_a_superelement() {
    let file = |title: &str, kind: &str, values: &str| {
        format!("{title}\n3 1 1 1 0\n{kind} 2 2 4 0\n(3I2) (4I2) (4F5.1)\n 1 3 5\n 1 2 1 2\n{values}\n")
    };
    let of =
        |source: &str| format!("Stiffness matrix from ANSYS {source} file dumped into Harwell-Boeing format");
    for (file, expected) in [
        (file(&of("FULL"), "RUA", "7.0 -3.0 -2.0 5.0"), [[7.0, -3.0], [-2.0, 5.0]]),
        (file("From another program", "RUA", "7.0 -3.0 -2.0 5.0"), [[7.0, -2.0], [-3.0, 5.0]]),
        (file(&of("SUB"), "RSA", "7.0 -3.0 -3.0 5.0"), [[7.0, -3.0], [-3.0, 5.0]]),
    ] {
        assert_eq!(dense(Reader::new(), &file).unwrap(), expected, "{file}");
    }
}
