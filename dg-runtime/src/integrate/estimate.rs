//! The error of a run, in the energy norm, from the jumps. docs/checks.md derives it.
//!
//! A mode `y` with `z = omega h` jumps by `j = J(z) y`. Its error inside the slab is about
//! `kappa z |j|`, and it loses `|J(z) j| / 2` of its amplitude for good. Both are found for all modes
//! at once by a probe: one more slab, which starts from the jump. Probes are dear, so their results
//! are kept as multiples of `|j|` while the jumps stay alike.

use super::engine::{Aside, Engine};
use super::rounding;
use crate::load::Span;
use crate::scheme::loops::combine;
use crate::scheme::{block, block_mut};
use crate::system::{MASS, STIFFNESS, dot};
use crate::{Family, Field, Method, Quadrature, Result, RuntimeScheme, Scheme, Slab, legendre};

/// The most slabs between two probes.
const PROBE_LIFE: u32 = 16;

/// The errors of one slab.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    /// Inside the slab; it is gone at the end.
    pub(super) inside: f64,
    /// At the end; these add up.
    pub(super) lasting: f64,
}

/// What is measured of every slab.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sizes {
    pub(super) jump: f64,
    /// The Euclidean size of the load's moments that the scheme misses: in all, and weighted by how
    /// much of them lasts.
    missed: Errors,
}

/// What the latest probes found, and the sums of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Memory {
    /// A lower bound of the solution's largest energy norm.
    pub(super) scale: f64,
    pub(super) lasting: f64,
    worst: f64,
    /// The length of the latest slab, and its error inside.
    latest: (f64, f64),
    /// Whether a slab went by unmeasured.
    gap: bool,
    /// The degree and step that the rest is for.
    plan: (usize, f64),
    age: u32,
    largest_jump: f64,
    /// `omega h` of the jump.
    z: f64,
    /// The jump of the probe, and its share without the stiffest modes; both over `|j|`.
    rejump: f64,
    soft_rejump: f64,
    /// The energy norm of the response to a unit impulse in the direction of the missed load, at the
    /// slab's middle and at its end; and the step that it was found with.
    compliance: Option<([f64; 2], f64)>,
}

#[derive(Default)]
pub(super) struct Estimator {
    always: bool,
    pub(super) memory: Memory,
    aside: Aside,
    /// Two states.
    jump: Vec<f64>,
    spare: Vec<f64>,
    /// A scheme with two more moments than the run's, those moments less the ones used, and the used.
    finer: Option<RuntimeScheme>,
    missed: Vec<f64>,
    used: Vec<f64>,
}

/// The largest value of the integral of the Radau polynomial that spreads a jump over the slab.
pub(super) fn kappa(blocks: usize) -> f64 {
    let radau = |l: usize| f64::from(l == blocks) / 2.0 - f64::from(l + 1 == blocks) / 2.0;
    let at = |s: f64| {
        legendre::values(s)
            .take(blocks + 2)
            .enumerate()
            .map(|(l, psi)| psi * legendre::integral(radau, blocks + 1, l))
            .sum::<f64>()
    };
    // It lies at the first root, which is at about `1 / blocks^2`.
    (1..=16).map(|k| at((f64::from(k) / (8 * blocks * blocks) as f64).min(1.0)).abs()).fold(0.0, f64::max)
}

/// Writes the derivative of the state at the slab's middle.
fn rate(slab: &Slab<'_>, rate: &mut [f64]) {
    let (of_u, of_v) = rate.split_at_mut(slab.size());
    slab.sample(Field::Velocity, 0.5).fill(of_u);
    slab.sample(Field::Acceleration, 0.5).fill(of_v);
}

impl Estimator {
    pub(super) fn new(always: bool) -> Self {
        Self { always, ..Self::default() }
    }

    pub(super) fn relative_error(&self) -> Option<f64> {
        let Memory { gap, worst, scale, .. } = self.memory;
        (!gap).then_some(if worst == 0.0 { 0.0 } else { worst / scale })
    }

    /// Accounts for a slab whose length was given.
    pub(super) fn follow(&mut self, engine: &mut Engine<'_>, span: Span) -> Result<()> {
        if !self.always || engine.plan().blocks() + 1 > crate::MAX_DEGREE {
            self.memory.gap = true;
            return Ok(());
        }
        let slack = rounding(span.start, span.end);
        let fresh = engine.statistics.slabs == 0
            || engine.load.next_breakpoint(span.start - slack).is_some_and(|t| t < span.end - slack);
        let sizes = self.measure(engine, span, &[])?;
        let errors = self.errors(engine, span, sizes, fresh)?;
        self.record(span, errors);
        Ok(())
    }

    pub(super) fn record(&mut self, span: Span, errors: Errors) {
        self.memory.latest = (span.length, errors.inside);
        self.memory.lasting += errors.lasting;
        self.memory.worst = self.memory.worst.max(self.memory.lasting + errors.inside);
        self.memory.age += 1;
    }

    /// Has the next slab probed, unless this one was. Returns whether that is news.
    pub(super) fn doubt(&mut self) -> bool {
        let stale = self.memory.age > 0;
        self.memory.age = if stale { PROBE_LIFE } else { 0 };
        stale
    }

    /// Raises the scale to the energy norm of a state.
    pub(super) fn reach(&mut self, norm: f64) {
        self.memory.scale = self.memory.scale.max(norm);
    }

    /// Measures the trial slab, without a solve. The load is sampled between each two `cuts`.
    pub(super) fn measure(&mut self, engine: &mut Engine<'_>, span: Span, cuts: &[f64]) -> Result<Sizes> {
        let n = engine.system.size();
        self.jump.resize(2 * n, 0.0);
        self.spare.resize(2 * n, 0.0);
        if self.memory.scale == 0.0 {
            self.spare.copy_from_slice(engine.state());
            self.memory.scale = engine.norm(&self.spare);
        }
        engine.trial(span).jump(&mut self.jump);
        self.spare.copy_from_slice(engine.trial(span).state);
        let (jump, end) = (engine.norm(&self.jump), engine.norm(&self.spare));
        let missed = self.missed_load(engine, span, cuts)?;
        // A slab that resolves nothing says little about the size of the solution.
        self.reach(if self.always && cuts.is_empty() { end } else { end - 3.0 * jump });
        Ok(Sizes { jump, missed })
    }

    /// The load's first moments by the finer rule, as that many vectors.
    pub(super) fn accurate_moments(
        &mut self,
        engine: &mut Engine<'_>,
        span: Span,
        cuts: &[f64],
        blocks: usize,
    ) -> Result<&[f64]> {
        let finer = match self.finer.take().filter(|finer| finer.method().degree() == blocks + 1) {
            Some(finer) => finer,
            None => RuntimeScheme::new(Family::Dg1, blocks + 1, Quadrature::Exact)?,
        };
        self.missed.resize((blocks + 2) * engine.system.size(), 0.0);
        engine.load.measure(self.finer.insert(finer), span, cuts, &mut self.missed)?;
        Ok(&self.missed)
    }

    fn missed_load(&mut self, engine: &mut Engine<'_>, span: Span, cuts: &[f64]) -> Result<Errors> {
        if engine.load.is_zero() {
            return Ok(Errors::default());
        }
        let (n, blocks) = (engine.system.size(), engine.plan().blocks());
        let accurate = self.accurate_moments(engine, span, cuts, blocks)?;
        // Two rules differ by the rounding of the load's values and times, which no step can mend.
        let [level, change] = [&accurate[..n], &accurate[n..]].map(|moments| dot(moments, moments).sqrt());
        let noise = 4.0 * f64::EPSILON * (level + change)
            + 2.0 * rounding(span.start, span.end) / span.length * change;
        self.used.resize(blocks * n, 0.0);
        engine.plain_moments(&mut self.used);
        // The scheme acts as if the load were the polynomial with the coefficients `L2^-1 F`.
        let mass = &engine.plan().scheme.tables().operator[1];
        let weight =
            |l: usize, m: usize| if l == m { -1.0 / ((2 * l + 1) as f64 * mass.row(l)[l]) } else { 0.0 };
        combine(block(&self.used, n), block_mut(&mut self.missed[..blocks * n], n), true, weight);
        let (mut missed, mut share) = (Errors::default(), 1.0_f64);
        for (l, moment) in self.missed.chunks_exact(n).enumerate() {
            let size = (dot(moment, moment).sqrt() - noise).max(0.0);
            missed.inside = missed.inside.hypot(size);
            missed.lasting += if l < blocks { share.min(1.0) * size } else { 0.0 };
            // Legendre coefficient `l` of a mode `e^(z s)`, which is what feels moment `l`.
            share *= self.memory.z / (4 * l + 2) as f64;
        }
        Ok(missed)
    }

    /// Raises the scale by the response, from rest, to the load on another slab of the trial's
    /// length. The solution differs by that much from its own free motion, so it reaches half of it.
    pub(super) fn look_ahead(&mut self, engine: &mut Engine<'_>, span: Span, cuts: &[f64]) -> Result<()> {
        self.accurate_moments(engine, span, cuts, engine.plan().blocks())?;
        engine.solve_aside(&mut self.aside, None, |moments| {
            moments.copy_from_slice(&self.missed[..moments.len()])
        })?;
        self.spare.copy_from_slice(engine.aside(&self.aside, span).state);
        let end = engine.norm(&self.spare);
        engine.aside(&self.aside, span).jump(&mut self.spare);
        let jump = engine.norm(&self.spare);
        self.reach((end - jump) / 2.0);
        Ok(())
    }

    /// The errors of the slab that was just measured. It is `fresh` if the start, or a breakpoint,
    /// may have set modes ringing that the slab removes at once.
    pub(super) fn errors(
        &mut self,
        engine: &mut Engine<'_>,
        span: Span,
        sizes: Sizes,
        fresh: bool,
    ) -> Result<Errors> {
        let (method, blocks) = (engine.plan().scheme.method(), engine.plan().blocks());
        let changed = self.memory.plan != (method.degree(), span.length);
        let aged = self.memory.age >= PROBE_LIFE;
        let outgrown = self.memory.compliance.is_some_and(|(_, h)| !(0.2..5.0).contains(&(span.length / h)));
        if outgrown || (aged && !engine.load.has_one_direction()) {
            self.memory.compliance = None;
        }
        if changed || aged || sizes.jump > 2.0 * self.memory.largest_jump {
            let largest_jump =
                if changed { sizes.jump } else { sizes.jump.max(self.memory.largest_jump / 2.0) };
            self.probe_jump(engine, span, method, sizes.jump)?;
            self.memory =
                Memory { plan: (method.degree(), span.length), age: 0, largest_jump, ..self.memory };
        }
        if self.memory.compliance.is_none() && sizes.missed.inside > 0.0 {
            self.memory.compliance = Some((self.probe_load(engine, span)?, span.length));
        }
        let Memory { z, rejump, soft_rejump, compliance, .. } = self.memory;
        // Soft modes answer an impulse alike at any step, and stiff ones more at a shorter one.
        let compliance =
            compliance.map_or([0.0; 2], |(found, h)| found.map(|x| x * (h / span.length).max(1.0)));
        let r = method.degree() as f64;
        // Lobatto IIIC loses more phase than amplitude, by this factor.
        let phase = match (method.family(), method.quadrature()) {
            (Family::Dg1, Quadrature::Lobatto) if z > 0.0 => {
                (2.0 * r * (r + 1.0) / ((2.0 * r + 1.0) * z)).hypot(1.0)
            }
            _ => 1.0,
        };
        // What each breakpoint sets ringing is lost at once; these losses add up as squares.
        let ringing = if fresh { (1.0 + engine.load.breakpoint_count() as f64).sqrt() } else { 1.0 };
        let lost = if method.family() == Family::Dg2 { rejump } else { soft_rejump };
        // A longer slab leaves stiff modes a little off, and this jump puts them right. That error is
        // counted already, and shorter steps would only resolve it.
        let inherited =
            if span.length < self.memory.latest.0 && rejump > 0.7 { 4.0 * self.memory.latest.1 } else { 0.0 };
        Ok(Errors {
            inside: (sizes.jump - inherited).max(0.0) * (kappa(blocks) * z + ringing * rejump)
                + 0.7 * compliance[0] * sizes.missed.inside,
            lasting: sizes.jump * phase * lost / 2.0 + compliance[1] * sizes.missed.lasting,
        })
    }

    fn probe_jump(&mut self, engine: &mut Engine<'_>, span: Span, method: Method, size: f64) -> Result<()> {
        if size == 0.0 {
            (self.memory.z, self.memory.rejump, self.memory.soft_rejump) = (0.0, 0.0, 0.0);
            return Ok(());
        }
        let (n, blocks) = (engine.system.size(), engine.plan().blocks());
        if method.family() == Family::Dg2 && blocks % 2 == 1 {
            // Here only `v` jumps, and only `u` causes jumps. So start from a `u` of the same energy.
            let (u, v) = self.jump.split_at_mut(n);
            let slowness = (engine.system.form(MASS, v) / engine.system.form(STIFFNESS, v)).sqrt();
            if slowness.is_finite() {
                u.iter_mut().zip(v).for_each(|(u, v)| (*u, *v) = (slowness * *v, 0.0));
            }
        }
        engine.solve_aside(&mut self.aside, Some(&self.jump), |_| ())?;
        rate(&engine.aside(&self.aside, span), &mut self.spare);
        self.memory.z = span.length * engine.norm(&self.spare) / size;
        engine.aside(&self.aside, span).jump(&mut self.spare);
        self.memory.rejump = engine.norm(&self.spare) / size;
        // A stiff mode that jumps in every slab follows the load, and its errors do not add up. The
        // highest coefficient is larger than the jump for soft modes, and smaller for stiff ones.
        let (u, v) = engine.aside(&self.aside, span).coefficients();
        let highest = engine.norm(&[&u[u.len() - n..], &v[v.len() - n..]].concat());
        self.memory.soft_rejump = self.memory.rejump.min(2.0 * highest / size);
        Ok(())
    }

    fn probe_load(&mut self, engine: &mut Engine<'_>, span: Span) -> Result<[f64; 2]> {
        let n = engine.system.size();
        let sized = self.missed.chunks_exact(n).map(|moment| (dot(moment, moment).sqrt(), moment));
        let Some((size, impulse)) = sized.max_by(|a, b| a.0.total_cmp(&b.0)) else { return Ok([0.0; 2]) };
        engine.solve_aside(&mut self.aside, None, |moments| {
            combine(
                block(impulse, n),
                block_mut(moments, n),
                false,
                |l, _| if l % 2 == 0 { 1.0 } else { -1.0 } / size,
            );
        })?;
        Ok([0.5, 1.0].map(|s| {
            let (slab, (u, v)) = (engine.aside(&self.aside, span), self.spare.split_at_mut(n));
            slab.sample(Field::Displacement, s).fill(u);
            slab.sample(Field::Velocity, s).fill(v);
            engine.norm(&self.spare)
        }))
    }
}
