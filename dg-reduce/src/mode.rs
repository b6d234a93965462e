//! A mode: one coordinate of a reduced model, given by the scalar equation that it follows under a signal `g`.

use faer::c64;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mode {
    /// `mass x'' + damping x' + stiffness x = g`. Any two of the three may be zero.
    Oscillator { mass: f64, damping: f64, stiffness: f64 },
    /// The real part of `weight z`, where `z' = pole z + g`.
    Pole { pole: c64, weight: c64 },
}

/// A mode as `Re(sum of weight z) + direct g`, where each `z' = pole z + g`.
pub(crate) struct Fractions {
    /// The pairs `[pole, weight]`. Only an overdamped oscillator has a second one.
    pub(crate) first: [c64; 2],
    pub(crate) second: Option<[c64; 2]>,
    pub(crate) direct: f64,
    /// The factor by which cancellation between the two poles magnifies their rounding errors.
    pub(crate) cancellation: f64,
}

/// Damping that depends only on a mode's frequency: Rayleigh damping, plus one damping ratio for all modes.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ClassicalDamping {
    /// The Rayleigh coefficients `[a, b]` of `a M + b A`.
    pub rayleigh: [f64; 2],
    /// The fraction of critical damping.
    pub ratio: f64,
}

/// The inner product in which a mode's shape `x` has the norm 1, and the matrix `K` that is symmetric in it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Normalization {
    /// `x' S x = 1` with `S = A + s^2 M` for this shift `s`, and `K = s^2 S^-1 M`.
    Shifted(f64),
    /// `x' M x = 1`, and `K = -M^-1 A`. The run cannot tell frequencies below the `slowest` from zero.
    Mass { slowest: f64 },
}

impl Normalization {
    /// The frequency below which modes have nearly one eigenvalue.
    pub(crate) fn shift(self) -> f64 {
        let (Self::Shifted(shift) | Self::Mass { slowest: shift }) = self;
        shift
    }

    /// The eigenvalue of `K` for a mode of this frequency.
    pub(crate) fn eigenvalue(self, frequency: f64) -> f64 {
        match self {
            Self::Shifted(shift) => (1.0 + (frequency / shift).powi(2)).recip(),
            Self::Mass { .. } => -frequency * frequency,
        }
    }
}

impl ClassicalDamping {
    /// The sum of Rayleigh damping and a `ratio` of critical damping.
    pub fn new(rayleigh: [f64; 2], ratio: f64) -> Self {
        Self { rayleigh, ratio }
    }

    /// The damping of a mode that has this mass and stiffness.
    pub fn of(&self, mass: f64, stiffness: f64) -> f64 {
        let [a, b] = self.rayleigh;
        a * mass + b * stiffness + 2.0 * self.ratio * (mass * stiffness).max(0.0).sqrt()
    }

    /// The normalised mode of this frequency.
    pub(crate) fn oscillator(&self, frequency: f64, normalization: Normalization) -> Mode {
        let mass = match normalization {
            Normalization::Shifted(shift) => (frequency * frequency + shift * shift).recip(),
            Normalization::Mass { .. } => 1.0,
        };
        let stiffness = if mass == 0.0 { 1.0 } else { frequency * frequency * mass };
        Mode::Oscillator { mass, damping: self.of(mass, stiffness), stiffness }
    }
}

impl Mode {
    /// The mode whose response equals the signal.
    pub(crate) const STATIC: Self = Self::Oscillator { mass: 0.0, damping: 0.0, stiffness: 1.0 };

    /// The frequency without damping, in radians; infinite for a mode without mass.
    pub(crate) fn frequency(&self) -> f64 {
        match *self {
            Self::Oscillator { mass, stiffness, .. } => (stiffness.max(0.0) / mass).sqrt(),
            Self::Pole { pole, .. } => pole.norm(),
        }
    }

    /// The mode's partial fractions. An underdamped oscillator is `Im(z)` over its damped frequency, for one complex
    /// pole. That quotient keeps all its digits however small the frequency is, so a rigid or critically damped mode is
    /// given a tiny frequency in place of 0.
    pub(crate) fn fractions(&self, duration: f64) -> Fractions {
        let single = |pole: c64, weight: c64| Fractions {
            first: [pole, weight],
            second: None,
            direct: 0.0,
            cancellation: 1.0,
        };
        let (mass, damping, stiffness) = match *self {
            Self::Pole { pole, weight } => return single(pole, weight),
            Self::Oscillator { mass: 0.0, damping: 0.0, stiffness } => {
                return Fractions {
                    direct: stiffness.recip(),
                    ..single((-1.0 / duration).into(), c64::ZERO)
                };
            }
            Self::Oscillator { mass: 0.0, damping, stiffness } => {
                return single((-stiffness / damping).into(), damping.recip().into());
            }
            Self::Oscillator { mass, damping, stiffness } => (mass, damping, stiffness),
        };
        let decay = damping / (2.0 * mass);
        let discriminant = decay * decay - stiffness / mass;
        let spread = discriminant.abs().sqrt();
        let rate = decay.abs().max(duration.recip());
        // Two real poles lose `epsilon / spread` to their cancellation.
        if discriminant > 0.0 && spread > f64::EPSILON.powf(0.2) * rate {
            let fast = -decay - spread.copysign(decay);
            let weight = c64::from((2.0 * mass * spread.copysign(decay)).recip());
            let slow = stiffness / mass / fast;
            let second = Some([fast.into(), -weight]);
            return Fractions { second, cancellation: 1.0 + rate / spread, ..single(slow.into(), weight) };
        }
        let underdamped = |frequency: f64, share: f64| {
            let frequency = frequency.max(f64::EPSILON * rate);
            [c64::new(-decay, frequency), c64::new(0.0, -share / (mass * frequency))]
        };
        // For two closer real poles, `sinh x` is replaced by `2 x - sin x`, with a relative error of `spread^4`.
        let (first, second) = match discriminant > 0.0 {
            true => (underdamped(0.0, 2.0), Some(underdamped(spread, -1.0))),
            false => (underdamped(spread, 1.0), None),
        };
        let cancellation = if second.is_some() { 3.0 + (spread / rate).powi(4) / f64::EPSILON } else { 1.0 };
        Fractions { first, second, direct: 0.0, cancellation }
    }

    /// The mode's decay time, or the `duration` of the run if that is shorter.
    pub(crate) fn memory(&self, duration: f64) -> f64 {
        (-self.fractions(duration).first[0].re).max(duration.recip()).recip()
    }
}
