//! What ANSYS exports.

use dg_io::Reader;

use crate::dense;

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
