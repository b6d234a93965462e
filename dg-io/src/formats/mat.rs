//! MATLAB's files: version 4, and version 5, which `save -v6` writes plainly and `-v7` compressed.

use super::Variables;
use super::binary::{cut_off, numbers, take, take_u32};
use crate::entries::{COMPLEX, Entries, PATTERN, compressed};
use crate::error::{Fault, Parsed};
use crate::source::unpack;

/// The bytes of a matrix's header in version 4, and of the file's header in version 5.
const HEADER_OF_4: usize = 20;
const HEADER_OF_5: usize = 128;

/// The kinds of matrix in version 4, which are the last digit of its type.
const DENSE_OF_4: usize = 0;
const TEXT_OF_4: usize = 1;
const SPARSE_OF_4: usize = 2;

/// The types of data elements in version 5.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;

/// The classes of arrays in version 5. Those after `SPARSE` are the dense arrays of each numeric type.
const CELL: u32 = 1;
const STRUCT: u32 = 2;
const SPARSE: u32 = 5;
const LAST_NUMERIC: u32 = 15;

/// The bits of an array's flags.
const CLASS: u32 = 0xff;
const IS_LOGICAL: u32 = 0x200;
const IS_COMPLEX: u32 = 0x800;

/// Limits on the search for matrices: the depth of nested structs and cells, and the cells of one array.
const MAX_DEPTH: usize = 8;
const MAX_CELLS: usize = 1000;

/// Reads the numeric matrices of a MAT file. `None` if the bytes are not one.
pub(super) fn parse(bytes: &[u8]) -> Option<Parsed<Variables>> {
    // The header ends with the version and a mark of the byte order.
    match bytes.get(HEADER_OF_5 - 4..HEADER_OF_5) {
        _ if bytes.starts_with(b"MATLAB 7.3") => Some(Err(Fault::new(
            "it is a MAT file of version 7.3, which is HDF5: save it again with save('model.mat', 'M', 'K', '-v7')",
        ))),
        Some(b"\x00\x01IM") => Some(Version5 { big_endian: false }.variables(&bytes[HEADER_OF_5..])),
        Some(b"\x01\x00MI") => Some(Version5 { big_endian: true }.variables(&bytes[HEADER_OF_5..])),
        _ if bytes.starts_with(b"MATLAB 5.0 MAT-file") => Some(Err(cut_off())),
        _ => header4(bytes).map(|_| version4(bytes)),
    }
}

/// The header of a version 4 matrix (type, rows, columns, is complex, length of name), and whether it is big-endian.
fn header4(bytes: &[u8]) -> Option<([usize; 5], bool)> {
    [false, true].into_iter().find_map(|big_endian| {
        let words = numbers(bytes.get(..HEADER_OF_4)?, 'u', 4, big_endian).ok()?;
        let header @ [kind, _, _, complex, name] = std::array::from_fn(|k| words[k] as usize);
        let known = kind / 100 == 10 * usize::from(big_endian) && kind % 100 < 60 && kind % 10 < 3;
        (known && complex < 2 && (1..256).contains(&name)).then_some((header, big_endian))
    })
}

fn version4(mut bytes: &[u8]) -> Parsed<Variables> {
    let mut variables = Vec::new();
    while !bytes.is_empty() {
        let ([kind, rows, cols, complex, name], big_endian) = header4(bytes).ok_or_else(cut_off)?;
        let name = name_of(&take(&mut bytes, HEADER_OF_4 + name)?[HEADER_OF_4..]);
        let (letter, size) = [('f', 8), ('f', 4), ('i', 4), ('i', 2), ('u', 2), ('u', 1)][kind % 100 / 10];
        let data = take(&mut bytes, rows.saturating_mul(cols).saturating_mul(size << complex))?;
        let values = numbers(data, letter, size, big_endian)?;
        let entries = match (kind % 10, complex, cols) {
            (TEXT_OF_4, _, _) => continue,
            (_, 1, _) | (SPARSE_OF_4, _, 4) => Err(Fault::new(COMPLEX)),
            (DENSE_OF_4, _, _) => Entries::dense("MAT v4, dense", [rows, cols], &values, true),
            // A sparse matrix is rows of (i, j, value), and its last row has the size.
            (_, _, 3) if rows > 0 => {
                let entries =
                    (0..rows - 1).map(|k| (values[k] - 1.0, values[rows + k] - 1.0, values[2 * rows + k]));
                Entries::checked(
                    "MAT v4, sparse",
                    [values[rows - 1] as usize, values[2 * rows - 1] as usize],
                    entries,
                )
            }
            _ => Err(cut_off()),
        };
        variables.push((name, entries));
    }
    Ok(variables)
}

fn name_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

struct Version5 {
    big_endian: bool,
}

impl Version5 {
    /// The type and the data of the next element.
    fn element<'a>(&self, bytes: &mut &'a [u8]) -> Parsed<(u32, &'a [u8])> {
        let tag = take_u32(bytes, self.big_endian)?;
        if tag >> 16 != 0 {
            return Ok((tag & 0xffff, take(&mut take(bytes, 4)?, (tag >> 16) as usize)?));
        }
        let len = take_u32(bytes, self.big_endian)? as usize;
        let data = take(bytes, len)?;
        if tag != COMPRESSED {
            take(bytes, (len.next_multiple_of(8) - len).min(bytes.len()))?;
        }
        Ok((tag, data))
    }

    /// The numbers of the next element. MATLAB stores them in the smallest type that holds them.
    fn numbers(&self, bytes: &mut &[u8]) -> Parsed<Vec<f64>> {
        let (tag, data) = self.element(bytes)?;
        let (kind, size) = match tag {
            1..=6 => (if tag % 2 == 1 { 'i' } else { 'u' }, 1 << ((tag - 1) / 2)),
            7 => ('f', 4),
            9 => ('f', 8),
            12 => ('i', 8),
            13 => ('u', 8),
            _ => return Err(cut_off()),
        };
        numbers(data, kind, size, self.big_endian)
    }

    fn variables(&self, mut bytes: &[u8]) -> Parsed<Variables> {
        let mut variables = Vec::new();
        while !bytes.is_empty() {
            match self.element(&mut bytes)? {
                (COMPRESSED, packed) => {
                    let plain = unpack(flate2::read::ZlibDecoder::new(packed))?;
                    self.array(self.element(&mut &plain[..])?.1, None, 0, &mut variables)?;
                }
                (MATRIX, data) => self.array(data, None, 0, &mut variables)?,
                _ => return Err(cut_off()),
            }
        }
        Ok(variables)
    }

    /// Adds the matrices in an array to `variables`. A member of a struct or a cell is named by its `path`.
    fn array(
        &self,
        mut data: &[u8],
        path: Option<String>,
        depth: usize,
        variables: &mut Variables,
    ) -> Parsed<()> {
        if data.is_empty() || depth > MAX_DEPTH {
            return Ok(());
        }
        let flags = *self.numbers(&mut data)?.first().ok_or_else(cut_off)? as u32;
        let class = flags & CLASS;
        if !matches!(class, CELL | STRUCT | SPARSE..=LAST_NUMERIC) {
            return Ok(());
        }
        let shape: Vec<usize> = self.numbers(&mut data)?.into_iter().map(|size| size as usize).collect();
        let name = path.unwrap_or(name_of(self.element(&mut data)?.1));
        let mut children = Vec::new();
        match (class, &shape[..]) {
            _ if name.is_empty() => {}
            (CELL, _) => {
                children.extend((1..=data.len() / 8).map(|k| format!("{name}{{{k}}}")).take(MAX_CELLS))
            }
            (STRUCT, [1, 1]) => {
                let width = *self.numbers(&mut data)?.first().ok_or_else(cut_off)? as usize;
                let (_, fields) = self.element(&mut data)?;
                children
                    .extend(fields.chunks(width.max(1)).map(|field| format!("{name}.{}", name_of(field))));
            }
            (STRUCT, _) => {}
            (_, &[rows, cols]) => variables.push((name, self.matrix(data, flags, [rows, cols]))),
            _ => variables.push((name, Err(Fault::new("it has more than two dimensions")))),
        }
        for child in children {
            if !data.is_empty() {
                self.array(self.element(&mut data)?.1, Some(child), depth + 1, variables)?;
            }
        }
        Ok(())
    }

    fn matrix(&self, mut data: &[u8], flags: u32, shape: [usize; 2]) -> Parsed<Entries> {
        match (flags & IS_COMPLEX != 0, flags & IS_LOGICAL != 0, flags & CLASS) {
            (true, _, _) => Err(Fault::new(COMPLEX)),
            (_, true, SPARSE) => Err(Fault::new(PATTERN)),
            (_, _, SPARSE) => {
                let rows = self.numbers(&mut data)?;
                let starts = self.numbers(&mut data)?;
                let values = self.numbers(&mut data)?;
                let entries = compressed(&starts, &rows[..rows.len().min(values.len())], shape[1])?;
                Entries::checked("MAT, sparse", shape, entries.map(|(j, i, k)| (i, j, values[k])))
            }
            _ => Entries::dense("MAT, dense", shape, &self.numbers(&mut data)?, true),
        }
    }
}
