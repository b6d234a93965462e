//! The V2A format of GNS Science, which GeoNet publishes. Each component has 16 lines of text, 40 integers and 60 reals,
//! and then its accelerations, velocities and displacements.

use super::channel::{Channel, block, check_end, unit};
use crate::error::Parsed;
use crate::text::{Pattern, lines, pattern};

pub(super) static SIGNATURE: Pattern =
    pattern!(r"^(un)?corrected accelerogram\s.*(GNS Science|Geological (and|&) Nuclear)");
static COMPONENT: Pattern = pattern!(r"^component\s+(\S+)");
static PEAK: Pattern = pattern!(r"^(acceleration|velocity|displacement):\s+peak\s*\S+\s+(\S+)");

const NUMBERS: usize = 100;
const WIDTH: usize = 8;

/// Indices, from 0, in the header's numbers: the lengths of the three series, and their spacing.
const COUNTS: std::ops::Range<usize> = 33..36;
const SPACING: usize = 65;

pub(super) fn channels(text: &str) -> Parsed<Vec<Channel>> {
    let mut channels = Vec::new();
    let mut name = String::new();
    let mut units = Vec::new();
    let mut rest = lines(text, 0);
    while let Some(line) = rest.next() {
        if SIGNATURE.captures(line.text()).is_some_and(|found| found.get(1).is_some()) {
            return Err(line.fault("this GeoNet record is uncorrected: use the V2A file"));
        } else if let Some(found) = COMPONENT.captures(line.text()) {
            name = found[1].to_owned();
        } else if let Some(found) = PEAK.captures(line.text()) {
            units.push(unit(&line, &found[2])?);
        }
        // The peak of the displacement is the last line of text.
        if units.len() == COUNTS.len() {
            let numbers = block(&mut rest, &line, NUMBERS, Some(WIDTH))?;
            for (unit, &count) in units.drain(..).zip(&numbers[COUNTS]) {
                let values = block(&mut rest, &line, count as usize, Some(WIDTH))?;
                channels.push(Channel::new(&name, unit, numbers[SPACING], values));
            }
            check_end(rest.clone().next())?;
        }
    }
    Ok(channels)
}
