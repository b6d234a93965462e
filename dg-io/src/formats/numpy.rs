//! NumPy's `.npy` arrays, and `.npz` archives of them or of one SciPy sparse matrix.

use std::collections::BTreeMap;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::Variables;
use super::binary::{cut_off, numbers};
use crate::entries::{COMPLEX, Entries, check_size, compressed};
use crate::error::{Fault, Parsed};
use crate::source::unpack;

/// The bytes of the magic string and the version, after which the header's length stands.
const PREAMBLE: usize = 8;

/// The bound on a header's length in bytes. A numeric array's header is far shorter.
const MAX_HEADER_BYTES: usize = 4096;

/// A bound on the bytes of one value. The numbers in a header multiply to at most this times the number of values.
const WIDEST_VALUE: f64 = 128.0;

/// Reads the matrices of a `.npy` or `.npz` file. `None` if the bytes are neither.
pub(super) fn parse(bytes: &[u8]) -> Option<Parsed<Variables>> {
    if bytes.starts_with(b"\x93NUMPY") {
        return Some(Ok(vec![(String::new(), dense(bytes))]));
    }
    bytes.starts_with(b"PK\x03\x04").then(|| archive(bytes))
}

struct Array {
    shape: Vec<usize>,
    by_column: bool,
    values: Vec<f64>,
}

/// Splits a `.npy` file into its header and its data.
fn split(bytes: &[u8]) -> Parsed<(NpyHeader, &[u8])> {
    // npyz allocates and multiplies the sizes that the header states, so they are bounded first.
    let size = if bytes.get(6) == Some(&1) { 2 } else { 4 };
    let start = PREAMBLE + size;
    let len = numbers(bytes.get(PREAMBLE..start).ok_or_else(cut_off)?, 'u', size, false)?[0] as usize;
    let header = bytes.get(start..start + len).filter(|_| len < MAX_HEADER_BYTES).ok_or_else(cut_off)?;
    let text = String::from_utf8_lossy(header);
    let stated = text
        .split(|c: char| !c.is_ascii_digit())
        .filter_map(|word| word.parse::<f64>().ok())
        .map(|x| x.max(1.0))
        .product::<f64>();
    check_size(0, 0, (stated / WIDEST_VALUE) as usize)
        .map_err(|reason| Fault::new(format!("its header states a huge size: at least {reason}")))?;
    let mut rest = bytes;
    let header = NpyHeader::from_reader(&mut rest)
        .map_err(|_| Fault::new("its header is damaged, or describes no plain numbers"))?;
    Ok((header, rest))
}

impl Array {
    fn parse(bytes: &[u8]) -> Parsed<Self> {
        let (header, data) = split(bytes)?;
        let DType::Plain(kind) = header.dtype() else {
            return Err(Fault::new("it holds records, not numbers"));
        };
        let letter = match kind.type_char() {
            TypeChar::Complex => return Err(Fault::new(COMPLEX)),
            TypeChar::Float => 'f',
            TypeChar::Int => 'i',
            TypeChar::Uint | TypeChar::Bool => 'u',
            _ => '?',
        };
        let values = numbers(data, letter, kind.size_field() as usize, kind.endianness() == Endianness::Big)?;
        if values.len() as u64 != header.len() {
            return Err(Fault::new(format!(
                "its header states {} values, but it holds {}",
                header.len(),
                values.len()
            )));
        }
        Ok(Self {
            shape: header.shape().iter().map(|&size| size as usize).collect(),
            by_column: header.order() == Order::Fortran,
            values,
        })
    }

    /// The value at these indices.
    fn at(&self, indices: &[usize]) -> f64 {
        let step = |place: usize, (index, size): (&usize, &usize)| place * size + index;
        let axes = indices.iter().zip(&self.shape);
        self.values[if self.by_column { axes.rev().fold(0, step) } else { axes.fold(0, step) }]
    }
}

fn dense(bytes: &[u8]) -> Parsed<Entries> {
    let array = Array::parse(bytes)?;
    let shape = match array.shape[..] {
        [] | [_] => [array.values.len(), 1],
        [rows, cols] => [rows, cols],
        _ => return Err(Fault::new("it has more than two dimensions")),
    };
    Entries::dense("NumPy array", shape, &array.values, array.by_column)
}

fn archive(bytes: &[u8]) -> Parsed<Variables> {
    let damaged =
        |error: zip::result::ZipError| Fault::new(format!("its zip archive is damaged or cut off ({error})"));
    let mut zip = zip::ZipArchive::new(std::io::Cursor::new(bytes)).map_err(damaged)?;
    let mut members = BTreeMap::new();
    for index in 0..zip.len() {
        let member = zip.by_index(index).map_err(damaged)?;
        if let Some(name) = String::from_utf8_lossy(member.name_raw()).strip_suffix(".npy").map(str::to_owned)
        {
            members.insert(name, unpack(member)?);
        }
    }
    match members.get("format").filter(|_| members.contains_key("shape")) {
        Some(format) => {
            let (_, text) = split(format)?;
            let letters = text.iter().filter(|byte| byte.is_ascii_alphabetic());
            let format: String = letters.map(|&byte| char::from(byte)).collect();
            let member = |name: &str| {
                let missing = || Fault::new(format!("its member {name}.npy is missing"));
                Array::parse(&members.remove(name).ok_or_else(missing)?)
            };
            Ok(vec![(String::new(), sparse(&format, member))])
        }
        None if members.is_empty() => Err(Fault::new(
            "it is a zip archive without NumPy arrays: unpack it, or save a spreadsheet as .xlsx or CSV",
        )),
        None => Ok(members.into_iter().map(|(name, bytes)| (name, dense(&bytes))).collect()),
    }
}

/// Reads the archive that `scipy.sparse.save_npz` writes. `member` gives each of its arrays once, and frees its bytes.
fn sparse(format: &str, mut member: impl FnMut(&str) -> Parsed<Array>) -> Parsed<Entries> {
    // A vector is stored as one row.
    let (rows, cols) = match member("shape")?.values[..] {
        [length] => (1.0, length),
        [rows, cols] => (rows, cols),
        _ => return Err(Fault::new("it has more than two dimensions")),
    };
    let shape = [rows as usize, cols as usize];
    let data = member("data")?;
    let description = &format!("SciPy sparse, {format}");
    match (format, &data.shape[..]) {
        ("coo", &[count]) => {
            let (i, j) = match member("coords") {
                Ok(columns) => (vec![0.0; count], columns.values),
                Err(_) => (member("row")?.values, member("col")?.values),
            };
            let entries = i.iter().zip(&j).zip(&data.values).map(|((&i, &j), &value)| (i, j, value));
            if [i.len(), j.len()] == [count; 2] {
                Entries::checked(description, shape, entries)
            } else {
                Err(cut_off())
            }
        }
        ("dia", &[count, len]) => {
            let offsets = Some(member("offsets")?.values)
                .filter(|offsets| offsets.len() == count)
                .ok_or_else(cut_off)?;
            let entries = (0..count * len).map(|k| {
                let [diagonal, column] = [k / len, k % len];
                (column as f64 - offsets[diagonal], column as f64, data.at(&[diagonal, column]))
            });
            Entries::checked(
                description,
                shape,
                entries.filter(|&(i, j, _)| (0.0..rows).contains(&i) && j < cols),
            )
        }
        ("csr" | "csc", &[count]) => {
            let starts = member("indptr")?.values;
            let indices = member("indices")?.values;
            let by_column = format == "csc";
            let places =
                compressed(&starts, &indices[..count.min(indices.len())], shape[usize::from(by_column)])?;
            let entries = places.map(|(outer, inner, k)| {
                if by_column { (inner, outer, data.values[k]) } else { (outer, inner, data.values[k]) }
            });
            Entries::checked(description, shape, entries)
        }
        ("bsr", &[count, height @ (1..), width @ (1..)]) => {
            let starts = member("indptr")?.values;
            let indices = member("indices")?.values;
            let blocks = compressed(&starts, &indices[..count.min(indices.len())], shape[0] / height)?;
            let data = &data;
            let entries = blocks.flat_map(|(i, j, k)| {
                (0..height * width).map(move |e| {
                    (
                        i * height as f64 + (e / width) as f64,
                        j * width as f64 + (e % width) as f64,
                        data.at(&[k, e / width, e % width]),
                    )
                })
            });
            Entries::checked(description, shape, entries)
        }
        _ => Err(Fault::new(format!(
            "its sparse format `{format}` is unknown, or its data has the wrong shape"
        ))),
    }
}
