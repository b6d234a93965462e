//! One component of a strong-motion record in the format of an agency.

use dg_runtime::Field;

use super::record::{Record, Statement};
use super::titles;
use crate::doubt::plural;
use crate::error::{Fault, Parsed};
use crate::strong_motion::{Channel, Format};
use crate::text::lines;

/// Reads the component that `part` names, among the channels of the `wanted` field.
pub(super) fn record(format: &Format, text: &str, part: Option<&str>, wanted: Field) -> Parsed<Record> {
    let (mut channels, others): (Vec<Channel>, Vec<Channel>) =
        (format.channels)(text)?.into_iter().partition(|channel| channel.unit.field == wanted);
    if channels.is_empty() {
        let held = others.first().map_or("no samples", |other| plural(other.unit.field));
        return Err(Fault::new(format!(
            "this {} record holds {held}: use the file with the {}",
            format.name,
            plural(wanted)
        )));
    }
    let is_named = |(channel, number): (&Channel, usize)| match part {
        Some(part) => {
            part.parse().map_or(channel.name.eq_ignore_ascii_case(part), |own: usize| own == number)
        }
        None => channels.len() == 1,
    };
    let Some(place) = channels.iter().zip(1..).position(is_named) else {
        let names: Vec<String> =
            channels.iter().zip(1..).map(|(own, number)| format!("{number} {}", own.name)).collect();
        return Err(Fault::new(format!("name one of its components as FILE:NUMBER ({})", names.join(", "))));
    };
    let Channel { name, unit, end_of_titles, spacing, values } = channels.swap_remove(place);
    if !(spacing > 0.0 && spacing.is_finite()) {
        return Err(Fault::new(format!("its header has a spacing of {spacing}")));
    }
    let component = if name.is_empty() { name } else { format!(", component {name}") };
    // An agency chooses the length of its displacements, so they need a scale, as its accelerations do.
    let needs_scale = wanted == Field::Displacement;
    let titles: Vec<_> = lines(&text[..end_of_titles], 0).collect();
    let of_titles = titles::complete(Statement::default(), &titles, Some(wanted));
    let statement =
        Statement { unit: of_titles.unit.or(Some(unit)), field: Some(wanted), needs_scale, ..of_titles };
    Ok(Record::even(format!("{} record{component}", format.name), values, spacing, statement))
}
