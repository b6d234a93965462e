//! Whether a record, with what its file has stated, can serve as it is asked to. This is the one policy on units.

use std::fmt;

use dg_runtime::Field;

/// The acceleration of gravity in m, cm, mm, in and ft.
const GRAVITY: [f64; 5] = [9.80665, 980.665, 9806.65, 386.089, 32.174];

/// A scale within this share of gravity is taken for it: half a unit in the last digit of 9.8.
const ROUNDED: f64 = 0.05 / 9.8;

/// What a record is read for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Purpose {
    /// The history of a load, whose vector holds any factor.
    Load,
    /// A motion of this field, which the caller multiplies by any scale to get the model's units.
    Motion(Field, Option<f64>),
}

/// What a file has stated of a record, for a caller that learns the record's [`Purpose`] after reading it.
#[derive(Clone, Copy, Debug)]
pub struct Stated<'a> {
    /// The unit of the values, as in [`History::unit`](super::History::unit).
    pub unit: Option<&'a str>,
    /// The quantity that the values are of.
    pub field: Option<Field>,
    /// Whether an agency has chosen the unit of length, which is then hardly the model's.
    pub needs_scale: bool,
}

/// Why a record does not fit its purpose, or may not. It is displayed after the record's name.
#[derive(Clone, Copy, Debug)]
pub struct Objection<'a>(Cause<'a>);

#[derive(Clone, Copy, Debug)]
enum Cause<'a> {
    OtherField { held: Field, wanted: Field },
    NoScale { unit: &'a str, how_to_scale: &'a str },
    ScaleOfGravity { unit: &'a str, scale: f64 },
    ResponseInItsUnit { unit: &'a str, how_to_scale: &'a str },
    LoadInG,
}

impl<'a> Stated<'a> {
    /// The refusal, or any warning. `how_to_scale` is the advice of the caller's face, such as `pass --motion-scale`.
    pub fn check(
        self,
        purpose: Purpose,
        how_to_scale: &'a str,
    ) -> Result<Option<Objection<'a>>, Objection<'a>> {
        let Purpose::Motion(wanted, scale) = purpose else {
            return Ok((self.unit == Some("g")).then_some(Objection(Cause::LoadInG)));
        };
        if let Some(held) = self.field.filter(|&held| held != wanted) {
            return Err(Objection(Cause::OtherField { held, wanted }));
        }
        let is_gravity =
            |scale: f64| GRAVITY.iter().any(|gravity| (scale.abs() / gravity - 1.0).abs() < ROUNDED);
        match (self.unit, scale) {
            (Some(unit), Some(scale)) if unit != "g" && is_gravity(scale) => {
                Err(Objection(Cause::ScaleOfGravity { unit, scale }))
            }
            (_, Some(_)) | (None | Some("m" | "m/s" | "m/s2"), None) => Ok(None),
            (Some(unit), None) if unit == "g" || self.needs_scale => {
                Err(Objection(Cause::NoScale { unit, how_to_scale }))
            }
            (Some(unit), None) => Ok(Some(Objection(Cause::ResponseInItsUnit { unit, how_to_scale }))),
        }
    }
}

pub(super) fn plural(field: Field) -> &'static str {
    match field {
        Field::Displacement => "displacements",
        Field::Velocity => "velocities",
        _ => "accelerations",
    }
}

impl fmt::Display for Objection<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Cause::OtherField { held, wanted } => {
                write!(f, "holds {}, but {} are wanted", plural(held), plural(wanted))
            }
            Cause::NoScale { unit: "g", how_to_scale } => write!(
                f,
                "is in units of g: {how_to_scale} with g in the model's units (9.80665 for m, 9806.65 for mm, 386.09 for in, 32.174 for ft)"
            ),
            Cause::NoScale { unit, how_to_scale } => {
                write!(f, "is in {unit}: {how_to_scale} with 1 {unit} in the model's units")
            }
            Cause::ScaleOfGravity { unit, scale } => write!(
                f,
                "is in {unit}, but its scale {scale} is that of a record in g: scale from {unit} to the model's units, or, if the file is wrong, pass --record-unit"
            ),
            Cause::ResponseInItsUnit { unit, how_to_scale } => write!(
                f,
                "is in {unit}, so its response is in {}: if the model has another unit of length, {how_to_scale}",
                unit.trim_end_matches("/s2")
            ),
            Cause::LoadInG => f.write_str("is in units of g, so its load vector must hold that factor"),
        }
    }
}
