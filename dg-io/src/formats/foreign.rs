//! Formats that are recognised but not read, each with advice on converting it.

use crate::error::Fault;

const OP2: &str = "Nastran's OP2: write the matrices with OUTPUT4, or with PARAM,EXTOUT,DMIGPCH";

/// The first bytes of each format, and its name with the advice.
const SIGNATURES: [(&[u8], &str); 11] = [
    (
        b"\x89HDF\r\n\x1a\n",
        "HDF5: load it with h5py, and save a matrix by scipy.sparse.save_npz or a record by numpy.save",
    ),
    // Fortran records of one word, of 32 or 64 bits, in either byte order.
    (b"\x04\0\0\0", OP2),
    (b"\0\0\0\x04", OP2),
    (b"\x08\0\0\0", OP2),
    (b"\0\0\0\x08", OP2),
    // The class identifiers 1211216 and 1211214.
    (b"\0\x12\x7b\x50", "a PETSc matrix: view it with the format ascii_matrixmarket"),
    (b"\0\x12\x7b\x4e", "a PETSc vector: load it with PetscBinaryIO, and save it by numpy.save"),
    (
        b"\x64\0\0\0\0\0\0\x80",
        "a binary file of ANSYS other than .full: export its matrices with HBMAT, as ASCII",
    ),
    (
        b"\xd0\xcf\x11\xe0",
        "an old or an encrypted Office file: save it as .xlsx without a password, or as CSV",
    ),
    (b"PAR1", "Parquet: load it with pandas, and save it by to_csv"),
    (b"# Created by Octave", "Octave's text format: save it again with save('-v7', ..)"),
];

/// The error for a file in one of the unsupported formats; `None` for any other file.
pub(super) fn refusal(bytes: &[u8]) -> Option<Fault> {
    // PETSc with 64-bit indices writes its identifier in eight bytes.
    let starts = [bytes, bytes.strip_prefix(&[0; 4]).unwrap_or(bytes)];
    let known =
        SIGNATURES.iter().find(|(signature, _)| starts.iter().any(|start| start.starts_with(signature)));
    known.map(|(_, format)| Fault::new(format!("it is {format}")))
}
