//! The COSMOS format, version 1.2. Each channel has lines of text, and then blocks that are announced with their
//! length and their Fortran format: integers, reals, comments, and the series.

use super::channel::{Channel, block, check_end, unit};
use crate::error::Parsed;
use crate::text::{Pattern, lines, pattern};

pub(super) static SIGNATURE: Pattern = pattern!(r"\(Format v\d+\.\d+ with\s+\d+ text lines\)");
static COMPONENT: Pattern = pattern!(r"^Sta Cha\w*:?\s*\d+:\s*([^(]*?)\s*(\(|Location|$)");
static REALS: Pattern = pattern!(r"^(\d+)\s+Real-header values.*Format\s*=\s*\(\d*[a-z](\d+)");
static SERIES: Pattern = pattern!(r"^(\d+)\s.*\bpts\b.*units\s*=\s*([^(,]*).*Format\s*=\s*\(\d*[a-z](\d+)");

/// Indices, from 0, in the header's reals: the spacing of the series in ms, and that of the recorder in s.
const SPACING: usize = 61;
const RAW_SPACING: usize = 33;

pub(super) fn channels(text: &str) -> Parsed<Vec<Channel>> {
    let mut channels = Vec::new();
    let mut name = String::new();
    let mut reals = Vec::new();
    let mut rest = lines(text, 0);
    while let Some(line) = rest.next() {
        if let Some(found) = COMPONENT.captures(line.text()) {
            name = found[1].to_owned();
        } else if let Some(found) = REALS.captures(line.text()) {
            reals = block(&mut rest, &line, line.count(&found[1])?, Some(line.count(&found[2])?))?;
        } else if let Some(found) = SERIES.captures(line.text()) {
            if found[2].to_lowercase().starts_with("count") {
                return Err(line.fault("it holds the recorder's counts: use the V1 or the V2 file"));
            }
            // A value that is not known is -999.
            let known = |place: usize| reals.get(place).copied().filter(|&value| value > 0.0);
            let spacing = known(SPACING).map(|ms| ms / 1e3).or(known(RAW_SPACING));
            let spacing = spacing.ok_or_else(|| line.fault("the header of this series has no spacing"))?;
            let values = block(&mut rest, &line, line.count(&found[1])?, Some(line.count(&found[3])?))?;
            check_end(rest.clone().next())?;
            channels.push(Channel::new(&name, unit(&line, &found[2])?, spacing, values));
        }
    }
    Ok(channels)
}
