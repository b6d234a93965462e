//! Harwell-Boeing and Rutherford-Boeing files, and ANSYS's HBMAT: compressed columns in the fixed
//! fields of Fortran formats. Right-hand sides after the values are passed over.
//!
//! ANSYS departs from the format in two ways. It writes rows for columns, and it marks a superelement as symmetric
//! while it writes both triangles.

use crate::entries::{COMPLEX, Entries, PATTERN, check_size};
use crate::error::Parsed;
use crate::text::{Line, check_ending, field_number, lines, number};

/// The number of lines that are searched for the header, which leaves room for a preamble.
const TOP_LINES: usize = 12;

/// A Fortran format such as `(16I5)`, `(1P3D24.15)` or `(4(1X,E19.12))`.
struct Fields {
    count: usize,
    width: usize,
    /// The number of blanks before the first field.
    indent: usize,
    /// The implied decimal places, which apply only to numbers that are written without a point.
    decimals: i32,
    /// The scale factor `kP`, which applies only to numbers that are written without an exponent.
    scale: i32,
}

/// The formats on a line, each with its brackets.
fn formats_in(line: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    line.split_inclusive(move |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ')' && depth == 0
    })
}

impl Fields {
    fn parse(format: &str) -> Option<Self> {
        let format = format.to_lowercase().replace([' ', ')'], "");
        let format = format.strip_prefix('(')?;
        // In a repeated group such as `4(1X,E19.12)`, the blanks are repeated with the field.
        let (before, group) = format.split_once('(').unwrap_or(("", format));
        let outside = before.trim_end_matches(|c: char| c.is_ascii_digit());
        let repeats = Self::count(&before[outside.len()..])?;
        let mut scale = 0;
        let mut blanks = [0; 2];
        let mut field = None;
        for (part, blanks) in [outside, group].into_iter().zip(&mut blanks) {
            for item in part.split_inclusive([',', 'p', 'x']).map(|item| item.trim_end_matches(',')) {
                if let Some(power) = item.strip_suffix('p') {
                    scale = power.parse::<i8>().ok()?.into();
                } else if let Some(count) = item.strip_suffix('x') {
                    *blanks += Self::count(count)?;
                } else if !item.is_empty() && field.replace(item).is_some() {
                    return None;
                }
            }
        }
        let field = field?;
        let (count, rest) = field.split_once(['i', 'e', 'd', 'f', 'g'])?;
        let rest = rest.trim_start_matches(['s', 'n']);
        let (width, decimals) = rest.split_once('.').unwrap_or((rest, "0"));
        let decimals =
            if field.contains('i') { 0 } else { decimals.split('e').next()?.parse::<u8>().ok()?.into() };
        let width = usize::from(width.parse::<u8>().ok().filter(|&width| width > 0)?);
        let count = Self::count(count)?;
        let [outer, inner] = blanks;
        let (indent, width) = if count == 1 { (outer, inner + width) } else { (outer + inner, width) };
        Some(Self { count: repeats * count, width, indent, decimals, scale })
    }

    /// Parses a repeat count, which is 1 if it is left out.
    fn count(digits: &str) -> Option<usize> {
        if digits.is_empty() {
            Some(1)
        } else {
            digits.parse::<u16>().ok().filter(|&count| count > 0).map(usize::from)
        }
    }

    fn value(&self, line: &Line<'_>, word: &str) -> Parsed<f64> {
        let has_exponent = word.get(1..).is_some_and(|rest| rest.contains(['e', 'E', 'd', 'D', '+', '-']));
        let shift =
            if word.contains('.') { 0 } else { self.decimals } + if has_exponent { 0 } else { self.scale };
        Ok(line.field_number(word)? / 10.0_f64.powi(shift))
    }

    /// Reads `total` numbers. `check` returns the reason to refuse a number, if there is one.
    fn read<'a>(
        &self,
        lines: &mut impl Iterator<Item = Line<'a>>,
        end: &Line<'_>,
        total: usize,
        mut check: impl FnMut(f64) -> Option<String>,
    ) -> Parsed<Vec<f64>> {
        let mut values = Vec::new();
        while values.len() < total {
            let line =
                lines.next().ok_or_else(|| end.fault("the file ends before all that its header states"))?;
            let expected = self.count.min(total - values.len());
            // Split at blanks, since an editor may have moved the columns. If numbers touch, split by field width.
            let mut words: Vec<&str> = line.text().split_whitespace().collect();
            if words.len() != expected
                || words.iter().any(|word| word.len() > self.width || field_number(word).is_none())
            {
                words = line.fields(self.indent, self.width).collect();
            }
            if words.len() != expected {
                return Err(line.fault(format!(
                    "this line has {} numbers, but the header calls for {expected}",
                    words.len()
                )));
            }
            for word in words {
                let value = self.value(&line, word)?;
                check(value).map_or(Ok(()), |reason| Err(line.fault(reason)))?;
                values.push(value);
            }
        }
        Ok(values)
    }
}

/// Reads the matrix. `None` unless a line near the top has a matrix type, and the next line has the formats.
pub(super) fn parse(text: &str) -> Option<Parsed<Entries>> {
    let is_type = |line: &Line<'_>| {
        let kind = line.text().split_whitespace().next().unwrap_or_default().to_lowercase();
        matches!(
            kind.as_bytes(),
            [b'r' | b'c' | b'p' | b'i' | b'q', b's' | b'u' | b'h' | b'z' | b'r', b'a' | b'e']
        )
    };
    let top: Vec<Line<'_>> = lines(text, 0).take(TOP_LINES).collect();
    let header = top.windows(3).find(|three| is_type(&three[1]) && three[2].text().starts_with('('))?;
    Some(read(text, header[0], header[1], header[2]))
}

fn read(text: &str, cards: Line<'_>, sizes: Line<'_>, formats: Line<'_>) -> Parsed<Entries> {
    let words: Vec<&str> = sizes.text().split_whitespace().collect();
    let [kind, rows, cols, count, ..] = words[..] else {
        return Err(sizes.fault("expected the type, rows, columns and entries"));
    };
    let kind = kind.to_uppercase();
    let [rows, cols, count] = [sizes.count(rows)?, sizes.count(cols)?, sizes.count(count)?];
    let mirror = match kind.as_bytes() {
        [b'C', ..] => return Err(sizes.fault(COMPLEX)),
        [b'P' | b'Q', ..] => return Err(sizes.fault(PATTERN)),
        [.., b'E'] => return Err(sizes.fault("it holds element matrices: export the assembled matrix")),
        [_, b'S' | b'H', _] => 1.0,
        [_, b'Z', _] => -1.0,
        _ => 0.0,
    };
    check_size(rows, cols, count).map_err(|reason| sizes.fault(reason))?;
    let fields: Option<Vec<Fields>> = formats_in(formats.text()).take(3).map(Fields::parse).collect();
    let Some([start_format, row_format, value_format]) = fields.as_deref() else {
        return Err(formats.fault("expected three Fortran formats, such as (16I5) (16I5) (4E20.12)"));
    };
    let has_right_side =
        cards.text().split_whitespace().nth(4).and_then(number).is_some_and(|lines| lines > 0.0);
    let mut data = lines(text, formats.next()).skip(has_right_side.into());
    let end = lines(text, formats.start).last().unwrap_or(formats);
    // The pointers ascend from 1 to just after the last entry.
    let after_last = count as f64 + 1.0;
    let mut previous = 1.0;
    let mut seen = 0;
    let starts = start_format.read(&mut data, &end, cols + 1, |start| {
        seen += 1;
        let low = if seen > cols { after_last } else { previous };
        let high = if seen == 1 { 1.0 } else { after_last };
        previous = start;
        (!(low..=high).contains(&start) || start.fract() != 0.0).then(|| {
            format!("the column pointer {start} does not fit the order, or the header's {count} entries")
        })
    })?;
    let inside = |row: f64| {
        (!(1.0..=rows as f64).contains(&row) || row.fract() != 0.0)
            .then(|| format!("the row {row} is not in 1..{rows}"))
    };
    let indices = row_format.read(&mut data, &end, count, inside)?;
    let values = value_format.read(&mut data, &end, count, |_| None)?;
    match data.next() {
        Some(line) if !has_right_side => {
            return Err(line.fault("there is more here than the header states"));
        }
        Some(_) => {}
        None => check_ending(text)?,
    }
    let column = |j: usize| (starts[j] as usize - 1..starts[j + 1] as usize - 1).map(move |k| (k, j as u32));
    let run = (0..cols).flat_map(column).map(|(k, j)| (indices[k] as u32 - 1, j, values[k])).collect();
    let entries = Entries { mirror, ..Entries::new(&format!("Harwell-Boeing {kind}"), [rows, cols], run) };
    let title = text[..cards.start].to_uppercase();
    let is_ansys = title.contains("FROM ANSYS") && title.contains("DUMPED INTO");
    if is_ansys && (mirror == 0.0 || entries.mirrored_pair().is_some()) {
        let description = format!("ANSYS's {}, by rows", entries.description);
        return Ok(Entries { description, mirror: 0.0, ..entries.transposed() });
    }
    Ok(entries)
}
