//! A signal over one run as a piecewise polynomial. It holds all that is known of a load before any slab is solved: its
//! jumps and kinks, its pulses and its frequencies.

use crate::vectors::largest;

/// The tolerance of a piecewise fit, relative to the signal's peak for values and to the run's length for times. It
/// allows for rounding: on a piece of four radians, a wave's monomial terms add up to `e^4` times its amplitude.
pub(super) const EXACT: f64 = 64.0 * f64::EPSILON;

/// The value at `x` of the polynomial with these coefficients, from the constant term up.
pub(super) fn horner(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| coefficient + x * sum)
}

/// A [`Signal`](crate::Signal) from `t = 0` on, to rounding. [`Signal::profile`](crate::Signal::profile) finds it.
///
/// The profile is zero before `t = 0`. Its derivatives and combinations may have impulses where pieces meet.
///
/// ```
/// use dg_runtime::Signal;
///
/// let profile = Signal::new(|t| (t - 0.3).abs()).profile(1.0, &[])?;
/// let [before, after] = [0, 1].map(|index| profile.piece(index));
/// assert!(profile.pieces() == 2 && (before.end - 0.3).abs() < 1e-12);
/// assert!((after.derivatives(0.5)[1] - 1.0).abs() < 1e-12 && (profile.jumps(1)[1] - 2.0).abs() < 1e-12);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Profile {
    stored: Vec<Stored>,
    coefficients: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Stored {
    end: f64,
    /// The index just past this piece's coefficients in the profile's list.
    last_coefficient: usize,
    remainder: f64,
    impulses: [f64; 2],
}

/// One polynomial of a [`Profile`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Piece<'a> {
    /// The time at which the piece starts.
    pub start: f64,
    /// The time at which the piece ends, and the next one starts.
    pub end: f64,
    /// The coefficients of the powers of `(t - start) / (end - start)`, from the constant up. There is at least one.
    pub coefficients: &'a [f64],
    /// The most by which the signal was seen to differ from the polynomial.
    pub remainder: f64,
    /// The factors of Dirac's `delta(t - start)` and of its derivative.
    pub impulses: [f64; 2],
}

impl Piece<'_> {
    /// The time from the piece's start to its end.
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The polynomial's coefficients in powers of `(t - time) / step`.
    #[inline]
    pub fn expanded(&self, time: f64, step: f64) -> [f64; Profile::TERMS] {
        let count = self.coefficients.len();
        let mut terms = [0.0; Profile::TERMS];
        terms[..count].copy_from_slice(self.coefficients);
        let place = (time - self.start) / self.length();
        let ratio = step / self.length();
        let mut scale = 1.0;
        for power in 0..count {
            (power + 1..count).rev().for_each(|k| terms[k - 1] += place * terms[k]);
            terms[power] *= scale;
            scale *= ratio;
        }
        terms
    }

    /// The polynomial's value and derivatives at a time.
    #[inline]
    pub fn derivatives(&self, time: f64) -> [f64; Profile::TERMS] {
        let mut terms = self.expanded(time, 1.0);
        let mut factorial = 1.0;
        for (order, term) in terms[..self.coefficients.len()].iter_mut().enumerate().skip(1) {
            factorial *= order as f64;
            *term *= factorial;
        }
        terms
    }

    /// How far the derivative of this order can be from the signal's. This is Markov's inequality, for an error
    /// polynomial of the remainder's size and of the next higher degree.
    pub fn uncertainty(&self, order: usize) -> f64 {
        let degree = self.coefficients.len() as f64;
        let rounding = degree * f64::EPSILON * largest(self.coefficients);
        (self.remainder + rounding) * (2.0 * degree * degree / self.length()).powi(order as i32)
    }
}

impl Profile {
    /// The most coefficients of a piece. They fit four radians of a wave to rounding; more monomials would lose digits.
    pub const TERMS: usize = 16;

    /// The unit step at `t = 0`, up to `end`.
    pub fn step(end: f64) -> Self {
        let mut profile = Self::default();
        profile.push(end, &[1.0], 0.0);
        profile
    }

    /// The unit impulse at `t = 0`, up to `end`.
    pub fn impulse(end: f64) -> Self {
        let mut profile = Self::default();
        profile.push(end, &[0.0], 0.0);
        profile.stored[0].impulses[0] = 1.0;
        profile
    }

    pub(super) fn push(&mut self, end: f64, coefficients: &[f64], remainder: f64) {
        let count = coefficients.iter().rposition(|&coefficient| coefficient != 0.0).unwrap_or(0) + 1;
        self.coefficients.extend(&coefficients[..count]);
        self.stored.push(Stored {
            end,
            last_coefficient: self.coefficients.len(),
            remainder,
            impulses: [0.0; 2],
        });
    }

    pub(super) fn truncate(&mut self, pieces: usize) {
        self.stored.truncate(pieces);
        self.coefficients.truncate(self.stored.last().map_or(0, |last| last.last_coefficient));
    }

    /// The number of pieces.
    pub fn pieces(&self) -> usize {
        self.stored.len()
    }

    /// The end of the last piece. It is before the end of the run if the signal has too many pieces to be stored.
    pub fn end(&self) -> f64 {
        self.stored.last().map_or(0.0, |last| last.end)
    }

    /// The piece of this index.
    ///
    /// # Panics
    /// If there is no such piece, as indexing a slice does.
    #[inline]
    pub fn piece(&self, index: usize) -> Piece<'_> {
        let Stored { end, last_coefficient, remainder, impulses } = self.stored[index];
        let before = index.checked_sub(1).map(|before| &self.stored[before]);
        let first_coefficient = before.map_or(0, |before| before.last_coefficient);
        let coefficients = &self.coefficients[first_coefficient..last_coefficient];
        Piece { start: before.map_or(0.0, |before| before.end), end, coefficients, remainder, impulses }
    }

    /// All pieces, in the order of time.
    pub fn iter(&self) -> impl Iterator<Item = Piece<'_>> + Clone {
        (0..self.pieces()).map(|index| self.piece(index))
    }

    /// By how much the value and each derivative jump at the start of a piece. A jump of the value, the slope or the
    /// curvature is returned as zero if the two pieces' fitting errors or the rounding of the time could explain it.
    ///
    /// # Panics
    /// If there is no such piece.
    pub fn jumps(&self, index: usize) -> [f64; Profile::TERMS] {
        let after = self.piece(index);
        let before = index.checked_sub(1).map(|before| self.piece(before));
        let mut jumps = after.derivatives(after.start);
        if let Some(before) = before {
            jumps.iter_mut().zip(before.derivatives(before.end)).for_each(|(jump, earlier)| *jump -= earlier);
        }
        for order in 0..3 {
            let unknown = after.uncertainty(order) + before.map_or(0.0, |before| before.uncertainty(order));
            let of_time = EXACT * after.start * jumps[order + 1].abs();
            if jumps[order].abs() <= 2.0 * (unknown + of_time) {
                jumps[order] = 0.0;
            }
        }
        jumps
    }

    /// The lowest derivative that jumps at the start of a piece: 0 for a jump, 1 for a kink and 2 for a jump of the
    /// curvature. An impulse counts as a jump. It is `None` where the signal is smoother than that.
    ///
    /// # Panics
    /// If there is no such piece.
    pub fn roughness(&self, index: usize) -> Option<usize> {
        let has_impulse = self.piece(index).impulses != [0.0; 2];
        has_impulse.then_some(0).or_else(|| self.jumps(index)[..3].iter().position(|&jump| jump != 0.0))
    }

    /// The largest magnitude at five evenly spaced points of each piece, which is close to the signal's peak.
    pub fn peak(&self) -> f64 {
        let places = [0.0, 0.25, 0.5, 0.75, 1.0];
        let of_piece = |piece: Piece<'_>| largest(&places.map(|place| horner(piece.coefficients, place)));
        self.iter().map(of_piece).fold(0.0, f64::max)
    }

    /// The profile of `factors[0] g + factors[1] g' + factors[2] g''`, where `g` is this profile and has no impulses.
    /// Later jumps and kinks of `g` give impulses, but its start does not: the motion is taken to be already under way.
    #[must_use]
    pub fn combined(&self, factors: [f64; 3]) -> Self {
        let mut combined = Self::default();
        for (index, piece) in self.iter().enumerate() {
            let mut sum = [0.0; Self::TERMS];
            let mut derivative = piece.coefficients.to_vec();
            for factor in factors {
                sum.iter_mut().zip(&derivative).for_each(|(sum, own)| *sum += factor * own);
                let powers = derivative.iter().enumerate().skip(1);
                derivative = powers.map(|(power, own)| power as f64 * own / piece.length()).collect();
            }
            let remainder = (0..).zip(factors).map(|(order, own)| own.abs() * piece.uncertainty(order)).sum();
            combined.push(piece.end, &sum, remainder);
            if index > 0 {
                let [jump, kink, ..] = self.jumps(index);
                combined.stored[index].impulses = [factors[1] * jump + factors[2] * kink, factors[2] * jump];
            }
        }
        combined
    }
}
