//! Matrix Market files with real values.

use std::io::{BufWriter, Write};
use std::path::Path;

use dg_runtime::SparseMatrix;

use crate::error::{Fault, Parsed};
use crate::text::data_lines;
use crate::{Error, Result};

const MAX_SIZE: usize = 100_000_000;

pub(crate) fn recognises(text: &str) -> bool {
    text.trim_start()
        .trim_start_matches('%')
        .get(..12)
        .is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
}

pub(crate) fn parse(text: &str) -> Parsed<SparseMatrix> {
    let banner = text.trim_start().lines().next().unwrap_or_default().to_lowercase();
    let unknown = || Fault {
        line: Some(1),
        reason: "expected a banner such as `%%MatrixMarket matrix coordinate real general`".into(),
    };
    let [_, "matrix", layout @ ("coordinate" | "array"), "real" | "integer", symmetry] =
        banner.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err(unknown());
    };
    let mirror = match symmetry {
        "general" => 0.0,
        "symmetric" | "hermitian" => 1.0,
        "skew-symmetric" => -1.0,
        _ => return Err(unknown()),
    };
    let mut lines = data_lines(text);
    let header = lines.next().ok_or_else(|| Fault::new("the line with the sizes is missing"))?;
    let sizes: Vec<usize> =
        header.text.split_whitespace().map(|word| header.count(word)).collect::<Parsed<_>>()?;
    let (rows, cols, count) = match (layout, &sizes[..]) {
        (_, &[rows, cols, ..]) if rows.max(cols) > MAX_SIZE => {
            return Err(header.fault(format!("the size is above the limit of {MAX_SIZE}")));
        }
        (_, &[rows, cols, ..]) if mirror != 0.0 && rows != cols => {
            return Err(header.fault("a symmetric matrix must be square"));
        }
        ("coordinate", &[rows, cols, count]) => (rows, cols, count),
        ("array", &[rows, cols]) if mirror == 0.0 => (rows, cols, rows * cols),
        ("array", &[n, _]) => (n, n, n * (n + 1) / 2 - if mirror < 0.0 { n } else { 0 }),
        _ => return Err(header.fault("expected the sizes of the matrix")),
    };
    let first_row = |j: usize| if mirror == 0.0 { 0 } else { j + usize::from(mirror < 0.0) };
    let mut places = (0..cols).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j)));
    let (mut entries, mut found) = (Vec::new(), 0);
    for line in lines {
        found += 1;
        let index = |word: &str, size: usize| match line.count(word)? {
            index if (1..=size).contains(&index) => Ok(index - 1),
            index => Err(line.fault(format!("the index {index} is not in 1..{size}"))),
        };
        let ((i, j), value) = match (layout, &line.text.split_whitespace().collect::<Vec<_>>()[..]) {
            _ if found > count => {
                return Err(
                    line.fault(format!("there are more than the {count} entries that the header states"))
                );
            }
            ("coordinate", &[i, j, value]) => ((index(i, rows)?, index(j, cols)?), line.number(value)?),
            ("array", &[value]) => (places.next().unwrap_or_default(), line.number(value)?),
            _ => return Err(line.fault("this is not one entry of the matrix")),
        };
        entries.push((i, j, value));
        if mirror != 0.0 && i != j {
            entries.push((j, i, mirror * value));
        }
    }
    if found < count {
        return Err(
            header.fault(format!("the header states {count} entries, but the file ends after {found}"))
        );
    }
    SparseMatrix::from_triplets(rows, cols, entries).map_err(|error| Fault::new(error.to_string()))
}

/// Writes a matrix in Matrix Market form, with digits that read back exactly.
pub fn write_matrix(path: impl AsRef<Path>, matrix: &SparseMatrix) -> Result<()> {
    let write = || {
        let mut file = BufWriter::new(std::fs::File::create(&path)?);
        writeln!(file, "%%MatrixMarket matrix coordinate real general")?;
        writeln!(file, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nonzeros())?;
        matrix.entries().try_for_each(|(i, j, value)| writeln!(file, "{} {} {value:e}", i + 1, j + 1))?;
        file.flush()
    };
    write().map_err(|error| Error::io(path.as_ref(), error))
}
