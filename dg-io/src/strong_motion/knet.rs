//! The ASCII format of K-NET and KiK-net: 17 lines of a key and a value, and then the counts of the recorder.
//!
//! The counts have a constant offset. Their mean is subtracted, as it is in the peak that the header states.

use dg_runtime::Field;

use super::channel::{Channel, block, check_end};
use crate::error::{Fault, Parsed};
use crate::text::{Pattern, check_ending, lines, pattern};
use crate::units::Unit;

static SCALE: Pattern = pattern!(r"^([\d.]+)\s*\(gal\)\s*/\s*([\d.]+)$");

pub(super) fn channels(text: &str) -> Parsed<Vec<Channel>> {
    let entry = |key: &str| {
        let found = lines(text, 0).find_map(|line| Some((line, line.text().strip_prefix(key)?.trim())));
        found.ok_or_else(|| Fault::new(format!("this K-NET record has no line `{key}`")))
    };
    let (line, rate) = entry("Sampling Freq(Hz)")?;
    let rate = line.number(rate.trim_end_matches("Hz").trim())?;
    let (line, duration) = entry("Duration Time(s)")?;
    let count = (line.number(duration)? * rate).round() as usize;
    let (line, scale) = entry("Scale Factor")?;
    let scale =
        SCALE.captures(scale).ok_or_else(|| line.not_a("a scale such as 3920(gal)/6182761", scale))?;
    let gal = line.number(&scale[1])? / line.number(&scale[2])?;
    if !gal.is_normal() {
        return Err(line.not_a("a scale", &scale[0]));
    }
    let (last, _) = entry("Memo.")?;
    let mut rest = lines(text, last.next());
    let counts = block(&mut rest, &last, count, None)?;
    check_end(rest.next()).and(check_ending(text))?;
    let offset = counts.iter().sum::<f64>() / count as f64;
    let values = counts.into_iter().map(|counted| gal * (counted - offset)).collect();
    Ok(vec![Channel::new(entry("Dir.")?.1, Unit::in_cm(Field::Acceleration), rate.recip(), values)])
}
