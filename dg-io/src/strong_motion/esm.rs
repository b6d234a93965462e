//! The ASCII format of the Engineering Strong-Motion database, DYNA 1.2, which ITACA and AFAD also write: lines of
//! `KEY: value`, and then one series.

use super::channel::{Channel, block, check_end, numbers_on, unit};
use crate::error::{Fault, Parsed};
use crate::text::{check_ending, lines};

pub(super) fn channels(text: &str) -> Parsed<Vec<Channel>> {
    let header = lines(text, 0).take_while(|line| numbers_on(line, None).is_err());
    let entry = |key: &str| {
        let found = header
            .clone()
            .find_map(|line| Some((line, line.text().strip_prefix(key)?.strip_prefix(':')?.trim())));
        found.ok_or_else(|| Fault::new(format!("this ESM record has no line `{key}`")))
    };
    if let Ok((line, kind)) = entry("DATA_TYPE")
        && kind.contains("SPECTRUM")
    {
        return Err(line.fault("it holds a spectrum, and no record"));
    }
    let (line, spacing) = entry("SAMPLING_INTERVAL_S")?;
    let spacing = line.number(spacing)?;
    let (line, count) = entry("NDATA")?;
    let mut rest = lines(text, 0).skip(header.clone().count());
    let values = block(&mut rest, &line, line.count(count)?, None)?;
    check_end(rest.next()).and(check_ending(text))?;
    let (line, units) = entry("UNITS")?;
    Ok(vec![Channel::new(entry("STREAM").map_or("", |(_, name)| name), unit(&line, units)?, spacing, values)])
}
