//! Values over time: tables, and the strong-motion records of the PEER database.

use dg_runtime::Signal;

use crate::entries::{Entries, too_large};
use crate::error::{Fault, Parsed};
use crate::formats::{self, headerless};
use crate::source::Source;
use crate::text::{Line, check_ending, lines, number};

/// Samples of a signal, with times that do not decrease.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// Each time with its value.
    pub samples: Vec<(f64, f64)>,
    /// Whether the file says that the values are in units of gravity.
    pub in_g: bool,
}

impl History {
    /// Linear between the samples and zero outside, as [`Signal::table`].
    pub fn signal(&self) -> dg_runtime::Result<Signal<'static>> {
        Signal::table(self.samples.iter().copied())
    }
}

fn says_g(title: &str) -> bool {
    let title = title.to_lowercase();
    let words: Vec<&str> = title.split(|c: char| !c.is_alphanumeric()).collect();
    title.contains("(g)")
        || title.contains("[g]")
        || words.windows(2).any(|pair| matches!(pair, ["of" | "in" | "acc" | "accel" | "acceleration", "g"]))
}

/// The history, and what the file was taken for.
pub(crate) fn parse(source: &Source, decimal_comma: bool) -> Parsed<(History, String)> {
    let (history, kind) = match source.text().ok().and_then(|text| peer(&text)) {
        Some(record) => (record?, "PEER record".to_owned()),
        None => table(source, decimal_comma)?,
    };
    let [(first, _), .., (last, _)] = history.samples[..] else {
        return Err(Fault::new("a history needs at least two samples"));
    };
    let peak = history.samples.iter().fold(0.0, |peak, sample| sample.1.abs().max(peak));
    let unit = if history.in_g { " g" } else { "" };
    let description = format!(
        "{kind}, {} samples from t = {first} to {}, peak {peak}{unit}",
        history.samples.len(),
        last as f32
    );
    Ok((history, description))
}

/// The first sample that comes before the one above it, and why that is wrong.
fn disorder(times: impl Iterator<Item = f64> + Clone) -> Option<(usize, String)> {
    let mut pairs = (1..).zip(times.clone().zip(times.skip(1)));
    pairs
        .find(|(_, (before, time))| time < before)
        .map(|(k, (before, time))| (k, format!("the times are out of order: {time} follows {before}")))
}

fn table(source: &Source, decimal_comma: bool) -> Parsed<(History, String)> {
    let mut in_g = false;
    let entries = formats::parse(source, decimal_comma, |table| {
        in_g = says_g(table.title);
        if table.width != 2 {
            return Err(table.fault(
                0,
                format!("this row has {} numbers, but a history has a time and a value", table.width),
            ));
        }
        disorder(table.rows().map(|row| row[0]))
            .map_or(Ok(()), |(row, reason)| Err(table.fault(row, reason)))?;
        Ok(Entries { description: "table".into(), ..headerless::dense(table)? })
    })?;
    let [rows, 2] = entries.shape else {
        return Err(Fault::new("a history has two columns: times and values"));
    };
    let mut samples = vec![(0.0, 0.0); rows];
    for &(i, j, value) in entries.iter() {
        let (time, sample) = &mut samples[i as usize];
        *(if j == 0 { time } else { sample }) += value;
    }
    disorder(samples.iter().map(|sample| sample.0))
        .map_or(Ok(()), |(row, reason)| Err(Fault::new(format!("in row {}, {reason}", row + 1))))?;
    Ok((History { samples, in_g }, entries.description))
}

/// `None` without a line such as `NPTS= 5372, DT= .0100 SEC` or `4096 0.0100 NPTS, DT`.
fn peer(text: &str) -> Option<Parsed<History>> {
    let header = lines(text, 0)
        .take(12)
        .find(|line| !line.is_comment() && line.text().to_uppercase().contains("NPTS"))?;
    Some(record(text, header))
}

fn record(text: &str, header: Line<'_>) -> Parsed<History> {
    let title = text[..header.start].to_uppercase();
    let quantity = |name: &str| title.contains(&format!("{name} TIME"));
    if quantity("VELOCITY") || quantity("DISPLACEMENT") {
        return Err(header.fault(
            "this record holds velocities or displacements: use the .AT2 file with the accelerations",
        ));
    }
    let stated = header.text().to_uppercase().replace("SEC", " ");
    let mut numbers: Vec<f64> =
        stated.split([' ', '\t', ',', '=', ':', ';']).filter_map(number).take(2).collect();
    if stated.find("DT") < stated.find("NPTS") {
        numbers.reverse();
    }
    let (count, dt) = match numbers[..] {
        [count, dt] if count >= 0.0 && count.fract() == 0.0 && dt > 0.0 => (count as usize, dt),
        _ => return Err(header.fault("expected the number of samples, NPTS, and their spacing, DT")),
    };
    too_large(count, 1, 0).map_or(Ok(()), |reason| Err(header.fault(reason)))?;
    let (mut values, mut last) = (Vec::new(), header);
    for line in lines(text, header.next()).take_while(|line| !line.text().starts_with("***")) {
        // A minus sign can be all that parts two numbers.
        let spaced = line
            .text()
            .replace('-', " -")
            .replace("E -", "E-")
            .replace("e -", "e-")
            .replace("D -", "D-")
            .replace("d -", "d-");
        spaced.split_whitespace().try_for_each(|word| line.number(word).map(|value| values.push(value)))?;
        last = line;
    }
    // Old records fill their last line with zeros.
    if values.len() < count || values.len() > count + 7 || values[count..].iter().any(|&value| value != 0.0) {
        return Err(
            last.fault(format!("the header states {count} samples, but the file has {}", values.len()))
        );
    }
    check_ending(text)?;
    let samples =
        values.into_iter().take(count).enumerate().map(|(k, value)| (k as f64 * dt, value)).collect();
    Ok(History { samples, in_g: says_g(&title) || !title.contains("UNITS OF") })
}
