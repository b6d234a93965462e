//! The SMC format of the USGS: 11 lines of text, 48 integers, 50 reals, comments, and one series in cm and s.

use dg_runtime::Field;

use super::channel::{Channel, block, check_end, numbers_on, top_line};
use crate::error::{Fault, Parsed};
use crate::text::{Pattern, check_ending, lines, pattern};
use crate::units::Unit;

pub(super) static SIGNATURE: Pattern =
    pattern!(r"^(\d) ((UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER.*)$");
static COMPONENT: Pattern = pattern!(r"component=\s*(\S+)");

const INTEGERS: usize = 48;
const REALS: usize = 50;

/// Indices, from 0: of the number of samples in the header's integers, and of the sampling rate in its reals.
const SAMPLES: usize = 16;
const RATE: usize = 1;

/// Reals above this are missing values, which the format writes as 1.7e38.
const UNKNOWN: f64 = 1e38;

pub(super) fn channels(text: &str) -> Parsed<Vec<Channel>> {
    let cut_off = || Fault::new("this SMC record is cut off in its header");
    let first = top_line(text, |line| SIGNATURE.is_match(line)).ok_or_else(cut_off)?;
    let field = match &first.text()[..1] {
        "1" | "2" => Field::Acceleration,
        "3" => Field::Velocity,
        "4" => Field::Displacement,
        _ => return Err(first.fault("it holds a spectrum, and no record")),
    };
    let has_integers =
        |line: &crate::text::Line<'_>| numbers_on(line, None).is_ok_and(|numbers| numbers.len() == 8);
    let mut rest = lines(text, first.next())
        .skip_while(|line| !has_integers(line))
        .filter(|line| !line.text().starts_with('|'));
    let integers = block(&mut rest, &first, INTEGERS, Some(10))?;
    let rate = block(&mut rest, &first, REALS, Some(15))?[RATE];
    if rate > UNKNOWN {
        return Err(first.fault("its samples are unevenly spaced: use the corrected record"));
    }
    let values = block(&mut rest, &first, integers[SAMPLES] as usize, Some(10))?;
    check_end(rest.next()).and(check_ending(text))?;
    let name = COMPONENT.captures(text).map(|found| found[1].to_owned()).unwrap_or_default();
    Ok(vec![Channel::new(&name, Unit::in_cm(field), rate.recip(), values)])
}
