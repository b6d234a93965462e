//! Matrix Market files with real values. Large ones are parsed in pieces, on all cores.

use std::ops::Range;
use std::path::Path;

use dg_runtime::SparseMatrix;
use rayon::prelude::*;

use crate::Result;
use crate::entries::{COMPLEX, Entries, Entry, PATTERN, check_size};
use crate::error::Parsed;
use crate::replacement::write_whole;
use crate::table::cells;
use crate::text::{Line, check_ending, line_at, lines};

/// The bytes in each piece that one thread parses.
const PIECE: usize = 1 << 20;

/// The typical bytes of an entry's line, to reserve room for a piece's entries.
const LINE_BYTES: usize = 24;

/// The number of lines that are searched for the banner, which leaves room for a preamble.
const TOP_LINES: usize = 20;

/// Reads the matrix. `None` if no line near the top is the `%%MatrixMarket` banner.
pub(super) fn parse(text: &str) -> Option<Parsed<Entries>> {
    let is_banner = |line: &Line<'_>| {
        line.text().starts_with(['%', '"']) && words(line).first().is_some_and(|word| word == "matrixmarket")
    };
    lines(text, 0).take(TOP_LINES).find(is_banner).map(|banner| read(text, banner))
}

fn words(line: &Line<'_>) -> Vec<String> {
    let words = line.text().split(|c: char| c.is_whitespace() || matches!(c, '%' | ',' | ';' | '"'));
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// The parser of the lines of entries.
struct Body<'a> {
    text: &'a str,
    shape: [usize; 2],
    /// The number of indices before each value: 2, 1 for a vector, or 0 for an array.
    indices: usize,
}

fn read(text: &str, banner: Line<'_>) -> Parsed<Entries> {
    let stated = words(&banner);
    let unknown =
        || banner.fault("expected a banner such as `%%MatrixMarket matrix coordinate real general`");
    let [_, object @ ("matrix" | "vector"), layout @ ("coordinate" | "array"), field, symmetry] =
        stated.iter().map(String::as_str).collect::<Vec<_>>()[..]
    else {
        return Err(unknown());
    };
    let mirror = match (field, symmetry) {
        ("complex", _) => return Err(banner.fault(COMPLEX)),
        ("pattern", _) => return Err(banner.fault(PATTERN)),
        _ if !matches!(field, "real" | "double" | "integer" | "unsigned-integer") => return Err(unknown()),
        (_, "general") => 0.0,
        (_, "symmetric" | "hermitian") => 1.0,
        (_, "skew-symmetric") => -1.0,
        _ => return Err(unknown()),
    };
    let data = |start: usize| lines(text, start).filter(|line| !line.is_comment());
    let header =
        data(banner.next()).next().ok_or_else(|| banner.fault("the line with the sizes is missing"))?;
    let mut sizes: Vec<usize> =
        words(&header).iter().map(|word| header.count(word)).collect::<Parsed<_>>()?;
    if object == "vector" && !sizes.is_empty() {
        sizes.insert(1, 1);
    }
    // The first row that an array stores of column `j`.
    let top = |j: usize| if mirror == 0.0 { 0 } else { j + usize::from(mirror < 0.0) };
    let (rows, cols, count) = match (layout, &sizes[..]) {
        (_, &[rows, cols, ..]) if mirror != 0.0 && rows != cols => {
            return Err(header.fault(format!("a {symmetry} matrix must be square")));
        }
        ("coordinate", &[rows, cols, count]) => (rows, cols, count),
        ("array", &[rows, cols]) if mirror == 0.0 => (rows, cols, rows.saturating_mul(cols)),
        ("array", &[n, _]) => (n, n, n.saturating_mul(n.saturating_add(1).saturating_sub(2 * top(0))) / 2),
        _ => return Err(header.fault(format!("expected the sizes of the {layout} {object}"))),
    };
    check_size(rows, cols, count).map_err(|reason| header.fault(reason))?;
    let body = Body {
        text,
        shape: [rows, cols],
        indices: if layout == "array" { 0 } else { 1 + usize::from(object == "matrix") },
    };
    let after = |offset: usize| {
        memchr::memchr2(b'\n', b'\r', &text.as_bytes()[offset..]).map_or(text.len(), |k| offset + k + 1)
    };
    let cuts: Vec<usize> = (header.next()..text.len())
        .step_by(PIECE)
        .map(|offset| after(offset - 1))
        .chain([text.len()])
        .collect();
    let piece = |cut: &[usize]| body.piece(cut[0]..cut[1]);
    let pieces: Vec<_> = if cuts.len() > 2 {
        cuts.par_windows(2).map(piece).collect()
    } else {
        cuts.windows(2).map(piece).collect()
    };
    let mut runs: Vec<Vec<Entry>> = pieces.into_iter().collect::<Parsed<_>>()?;
    let found: usize = runs.iter().map(Vec::len).sum();
    if found != count {
        let line = data(header.start).take(count + 2).last().unwrap_or(header);
        return Err(line.fault(format!("the header states {count} entries, but the file has {found}")));
    }
    check_ending(text)?;
    if layout == "array" {
        let places = (0..cols).flat_map(|j| (top(j)..rows).map(move |i| (i as u32, j as u32)));
        runs.iter_mut().flatten().zip(places).for_each(|(entry, place)| (entry.0, entry.1) = place);
    }
    let description = format!("Matrix Market, {layout} {symmetry}");
    Ok(Entries { description, shape: body.shape, runs, mirror, ..Entries::default() })
}

impl Body<'_> {
    fn piece(&self, Range { mut start, end }: Range<usize>) -> Parsed<Vec<Entry>> {
        let mut entries = Vec::with_capacity((end - start) / LINE_BYTES);
        while start < end {
            if let Some((entry, len)) = self.plain_entry(&self.text.as_bytes()[start..end]) {
                entries.push(entry);
                start += len;
                continue;
            }
            let line = line_at(self.text, start);
            if !line.text().is_empty() && !line.is_comment() {
                entries.push(self.any_entry(&line)?);
            }
            start = line.next();
        }
        Ok(entries)
    }

    /// The fast path: the entry of a line in the usual form, and the line's length. Other lines go to `any_entry`.
    #[inline(always)]
    fn plain_entry(&self, bytes: &[u8]) -> Option<(Entry, usize)> {
        let mut at = 0;
        let mut place = [0; 2];
        for (index, size) in place.iter_mut().zip(self.shape).take(self.indices) {
            let mut value = 0;
            while let digit @ 0..=9 = bytes.get(at)?.wrapping_sub(b'0') {
                value = Some(10 * value + usize::from(digit)).filter(|&value| value <= size)?;
                at += 1;
            }
            *index = value.checked_sub(1).filter(|_| bytes[at] == b' ')? as u32;
            while *bytes.get(at)? == b' ' {
                at += 1;
            }
        }
        let (value, len) = fast_float2::parse_partial::<f64, _>(&bytes[at..]).ok()?;
        (value.is_finite() && matches!(bytes.get(at + len), Some(b'\n' | b'\r')))
            .then_some(((place[0], place[1], value), at + len + 1))
    }

    fn any_entry(&self, line: &Line<'_>) -> Parsed<Entry> {
        let text = line.text().split('%').next().unwrap_or_default().trim_end();
        // An array has one number a line, so there a comma can only be the decimal mark.
        let words = cells::split(text, cells::separator_of(&[text], self.indices == 0));
        if words.len() != self.indices + 1 {
            return Err(line.fault(format!(
                "this line has {} numbers, but an entry has {}",
                words.len(),
                self.indices + 1
            )));
        }
        let mut place = [0; 2];
        for ((index, word), size) in place.iter_mut().zip(&words[..self.indices]).zip(self.shape) {
            let counted = line.count(word)?;
            *index = counted
                .checked_sub(1)
                .filter(|&index| index < size)
                .ok_or_else(|| line.fault(format!("the index {word} is not in 1..{size}")))?
                as u32;
        }
        let value = &words[self.indices];
        Ok((place[0], place[1], cells::number(value).ok_or_else(|| line.not_a("a finite number", value))?))
    }
}

/// Writes a matrix in Matrix Market form, with digits that read back exactly.
pub fn write_matrix(path: impl AsRef<Path>, matrix: &SparseMatrix) -> Result<()> {
    write_whole(path.as_ref(), |file| {
        writeln!(file, "%%MatrixMarket matrix coordinate real general")?;
        writeln!(file, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nonzeros())?;
        matrix.entries().try_for_each(|(i, j, value)| writeln!(file, "{} {} {value:e}", i + 1, j + 1))
    })
}
