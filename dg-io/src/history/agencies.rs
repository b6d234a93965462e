//! One component of a strong-motion record in the format of an agency.

use dg_runtime::Field;

use super::record::{Metadata, Record};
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
            part.parse().map_or(channel.name.eq_ignore_ascii_case(part), |asked: usize| asked == number)
        }
        None => channels.len() == 1,
    };
    let Some(place) = channels.iter().zip(1..).position(is_named) else {
        let names: Vec<String> =
            channels.iter().zip(1..).map(|(channel, number)| format!("{number} {}", channel.name)).collect();
        return Err(Fault::new(format!("name one of its components as FILE:NUMBER ({})", names.join(", "))));
    };
    let Channel { name, unit, end_of_titles, spacing, values } = channels.swap_remove(place);
    if !(spacing > 0.0 && spacing.is_finite()) {
        return Err(Fault::new(format!("its header has a spacing of {spacing}")));
    }
    let component = if name.is_empty() { name } else { format!(", component {name}") };
    // An agency's displacements are in its own unit of length, so the user must give a scale, as for accelerations.
    let needs_scale = wanted == Field::Displacement;
    let titles: Vec<_> = lines(&text[..end_of_titles], 0).collect();
    let in_titles = titles::add_to(Metadata::default(), &titles, Some(wanted));
    let metadata =
        Metadata { unit: in_titles.unit.or(Some(unit)), field: Some(wanted), needs_scale, ..in_titles };
    Ok(Record::evenly_spaced(format!("{} record{component}", format.name), values, spacing, metadata))
}
