//! Volume 2 of the California Strong Motion Instrumentation Program. Each channel has a header, and then its
//! accelerations, velocities and displacements, each under a line with their count, spacing and unit.

use super::channel::{Channel, block, check_end, unit};
use crate::error::{Fault, Parsed};
use crate::text::{Pattern, lines, pattern};

pub(super) static SIGNATURE: Pattern =
    pattern!(r"^(corrected accelerogram\s.*\schan\s+\d|uncorrected accelerogram data\s)");
static COMPONENT: Pattern = pattern!(r"^chan\s+\d+:\s*([^(]*)");
static SERIES: Pattern = pattern!(
    r"^(\d+)\s+points of \w+ data equally spaced at\s+([\d.]+)\s+sec\W+(?:units:|in)\s+([^\s.)]+)(?:\W+\(\d+f(\d+))?"
);

/// The width of a field, in the files that do not state their Fortran format.
const WIDTH: usize = 10;

pub(super) fn channels(text: &str) -> Parsed<Vec<Channel>> {
    let mut channels = Vec::new();
    let mut name = String::new();
    let mut rest = lines(text, 0);
    while let Some(line) = rest.next() {
        if let Some(found) = COMPONENT.captures(line.text()) {
            name = found[1].to_owned();
        } else if let Some(found) = SERIES.captures(line.text()) {
            let width = found.get(4).map_or(Ok(WIDTH), |width| line.count(width.as_str()))?;
            let values = block(&mut rest, &line, line.count(&found[1])?, Some(width))?;
            check_end(rest.clone().next())?;
            channels.push(Channel::new(&name, unit(&line, &found[3])?, line.number(&found[2])?, values));
        }
    }
    if channels.is_empty() {
        return Err(Fault::new("this CSMIP file has no corrected series: use the V2 file"));
    }
    Ok(channels)
}
