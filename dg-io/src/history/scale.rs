//! Checks a record's unit and quantity against its purpose and scale. This is the only policy on units.

use dg_runtime::Field;

use crate::doubt::Doubt;

/// The acceleration of gravity in m, cm, mm, in and ft.
const GRAVITY: [f64; 5] = [9.80665, 980.665, 9806.65, 386.089, 32.174];

/// The relative tolerance within which a scale is taken for gravity: half a unit in the last digit of 9.8.
const GRAVITY_TOLERANCE: f64 = 0.05 / 9.8;

/// What a record is read for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Purpose {
    /// The time history of a load. It takes no scale, since the load vector carries the size and the unit.
    Load,
    /// A ground or support motion of this field, with the factor to the model's units if the user gave one.
    Motion(Field, Option<f64>),
}

/// What a file has stated of a record, for a caller that learns the record's [`Purpose`] after reading it.
#[derive(Clone, Copy, Debug)]
pub struct Stated<'a> {
    /// The unit of the values, as in [`History::unit`](super::History::unit).
    pub unit: Option<&'a str>,
    /// The quantity that the values are of.
    pub field: Option<Field>,
    /// Whether the values are in a strong-motion agency's unit of length, so that the user must give a scale.
    pub needs_scale: bool,
}

impl Stated<'_> {
    /// Returns `Err` if the record does not fit its purpose, and `Ok(Some(..))` if it deserves a warning.
    pub fn check(self, purpose: Purpose) -> Result<Option<Doubt>, Doubt> {
        let Purpose::Motion(wanted, scale) = purpose else {
            return Ok((self.unit == Some("g")).then_some(Doubt::LoadInG));
        };
        if let Some(held) = self.field.filter(|&held| held != wanted) {
            return Err(Doubt::OtherField { held, wanted });
        }
        let is_gravity = |scale: f64| {
            GRAVITY.iter().any(|gravity| (scale.abs() / gravity - 1.0).abs() < GRAVITY_TOLERANCE)
        };
        match (self.unit, scale) {
            (Some(unit), Some(scale)) if unit != "g" && is_gravity(scale) => {
                Err(Doubt::ScaleOfGravity { unit: unit.into(), scale })
            }
            (_, Some(_)) | (None | Some("m" | "m/s" | "m/s2"), None) => Ok(None),
            (Some(unit), None) if unit == "g" || self.needs_scale => {
                Err(Doubt::NoScale { unit: unit.into() })
            }
            (Some(unit), None) => Ok(Some(Doubt::ResponseInItsUnit { unit: unit.into() })),
        }
    }
}
