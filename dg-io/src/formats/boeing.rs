//! Harwell-Boeing and Rutherford-Boeing files, and ANSYS's HBMAT: compressed columns in the fixed
//! fields of Fortran formats. Right-hand sides after the values are passed over.

use crate::entries::{COMPLEX, Entries, PATTERN, too_large};
use crate::error::Parsed;
use crate::text::{Line, check_ending, fault_at, lines, number};

/// A format such as `(16I5)` or `(1P3D24.15)`.
struct Fields {
    count: usize,
    width: usize,
    /// These two apply only to numbers that are written without a point, or without an exponent.
    decimals: i32,
    scale: i32,
}

impl Fields {
    fn parse(format: &str) -> Option<Self> {
        let format = format.to_lowercase().replace([' ', '(', ')'], "");
        let (scale, format) = format
            .split_once('p')
            .map_or(("0", &*format), |(scale, rest)| (scale, rest.trim_start_matches(',')));
        let (count, rest) = format.split_once(['i', 'e', 'd', 'f', 'g'])?;
        let (width, decimals) = rest.trim_start_matches(['s', 'n']).split_once('.').unwrap_or((rest, "0"));
        let decimals =
            if format.contains('i') { 0 } else { decimals.split('e').next()?.parse::<u8>().ok()?.into() };
        let (count, width) =
            (if count.is_empty() { 1 } else { count.parse::<u16>().ok()? }, width.parse::<u8>().ok()?);
        (count > 0 && width > 0).then_some(Self {
            count: count.into(),
            width: width.into(),
            decimals,
            scale: scale.parse::<i8>().ok()?.into(),
        })
    }

    fn value(&self, line: &Line<'_>, word: &str) -> Parsed<f64> {
        let has_exponent = word.get(1..).is_some_and(|rest| rest.contains(['e', 'E', 'd', 'D', '+', '-']));
        let shift =
            if word.contains('.') { 0 } else { self.decimals } + if has_exponent { 0 } else { self.scale };
        Ok(line.number(word)? / 10.0_f64.powi(shift))
    }

    /// Reads `total` numbers, each of which must pass `check`.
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
            // Blanks survive an editor better than columns do, but full fields have none between them.
            let mut words: Vec<&str> = line.text().split_whitespace().collect();
            if words.len() != expected
                || words.iter().any(|word| word.len() > self.width || number(word).is_none())
            {
                let raw = line.raw.trim_end();
                words = (0..raw.len())
                    .step_by(self.width)
                    .map(|at| raw.get(at..raw.len().min(at + self.width)).unwrap_or("?").trim())
                    .collect();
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

/// `None` if no line near the top has a matrix type, with the formats on the next.
pub(super) fn parse(text: &str) -> Option<Parsed<Entries>> {
    let is_type = |line: &Line<'_>| {
        let kind = line.text().split_whitespace().next().unwrap_or_default().to_lowercase();
        matches!(
            kind.as_bytes(),
            [b'r' | b'c' | b'p' | b'i' | b'q', b's' | b'u' | b'h' | b'z' | b'r', b'a' | b'e']
        )
    };
    let top: Vec<Line<'_>> = lines(text, 0).take(12).collect();
    let header = top.windows(3).find(|three| is_type(&three[1]) && three[2].text().starts_with('('))?;
    Some(read(text, header[0], header[1], header[2]))
}

fn read(text: &str, cards: Line<'_>, sizes: Line<'_>, formats: Line<'_>) -> Parsed<Entries> {
    let words: Vec<&str> = sizes.text().split_whitespace().collect();
    let [kind, rows, cols, count, ..] = words[..] else {
        return Err(sizes.fault("expected the type, rows, columns and entries"));
    };
    let (kind, rows, cols, count) =
        (kind.to_uppercase(), sizes.count(rows)?, sizes.count(cols)?, sizes.count(count)?);
    let mirror = match kind.as_bytes() {
        [b'C', ..] => return Err(sizes.fault(COMPLEX)),
        [b'P' | b'Q', ..] => return Err(sizes.fault(PATTERN)),
        [.., b'E'] => return Err(sizes.fault("it holds element matrices: export the assembled matrix")),
        [_, b'S' | b'H', _] => 1.0,
        [_, b'Z', _] => -1.0,
        _ => 0.0,
    };
    too_large(rows, cols, count).map_or(Ok(()), |reason| Err(sizes.fault(reason)))?;
    let fields: Option<Vec<Fields>> = formats
        .text()
        .split(')')
        .filter(|format| !format.trim().is_empty())
        .take(3)
        .map(Fields::parse)
        .collect();
    let Some([of_starts, of_rows, of_values]) = fields.as_deref() else {
        return Err(formats.fault("expected three Fortran formats, such as (16I5) (16I5) (4E20.12)"));
    };
    let has_right_side =
        cards.text().split_whitespace().nth(4).and_then(number).is_some_and(|lines| lines > 0.0);
    let mut data = lines(text, formats.next()).skip(has_right_side.into());
    let end = lines(text, formats.start).last().unwrap_or(formats);
    let (mut previous, mut seen) = (1.0, 0);
    let starts = of_starts.read(&mut data, &end, cols + 1, |start| {
        seen += 1;
        let (low, high) = (
            if seen > cols { count as f64 + 1.0 } else { previous },
            if seen == 1 { 1.0 } else { count as f64 + 1.0 },
        );
        previous = start;
        (!(low..=high).contains(&start) || start.fract() != 0.0).then(|| {
            format!("the column pointer {start} does not fit the order, or the header's {count} entries")
        })
    })?;
    let inside = |row: f64| {
        (!(1.0..=rows as f64).contains(&row) || row.fract() != 0.0)
            .then(|| format!("the row {row} is not in 1..{rows}"))
    };
    let (indices, values) =
        (of_rows.read(&mut data, &end, count, inside)?, of_values.read(&mut data, &end, count, |_| None)?);
    match data.next() {
        Some(line) if !has_right_side => {
            return Err(fault_at(text, line.start, "there is more here than the header states"));
        }
        Some(_) => {}
        None => check_ending(text)?,
    }
    let column = |j: usize| (starts[j] as usize - 1..starts[j + 1] as usize - 1).map(move |k| (k, j as u32));
    let run = (0..cols).flat_map(column).map(|(k, j)| (indices[k] as u32 - 1, j, values[k])).collect();
    Ok(Entries {
        description: format!("Harwell-Boeing {kind}"),
        shape: [rows, cols],
        runs: vec![run],
        mirror,
        ..Entries::default()
    })
}
