//! Laws of links, and oscillators with them whose motion is known.

use std::f64::consts::{FRAC_PI_2, PI};

use dg_runtime::{Law, Linearization, LinkState};

/// A law from its force and that force's derivatives by `x` and `v`. It switches where `switch` changes its sign.
#[derive(Clone, Copy)]
pub struct Plain<F, S>(pub F, pub S);

impl<F, S> Law for Plain<F, S>
where
    F: Fn(LinkState) -> [f64; 3] + Send + Sync,
    S: Fn(LinkState) -> f64 + Send + Sync,
{
    fn force(&self, at: LinkState) -> Linearization {
        let [value, dx, dv] = self.0(at);
        Linearization { value, dx, dv, dz: 0.0 }
    }

    fn branch(&self, at: LinkState) -> u64 {
        u64::from(self.1(at) > 0.0)
    }
}

pub fn smooth(force: impl Fn(LinkState) -> [f64; 3] + Send + Sync + Copy) -> impl Law + Copy {
    Plain(force, |_: LinkState| 0.0)
}

pub fn linear(stiffness: f64, damping: f64) -> impl Law + Copy {
    smooth(move |at| [stiffness * at.x + damping * at.v, stiffness, damping])
}

pub fn cubic(factor: f64) -> impl Law + Copy {
    smooth(move |at| [factor * at.x.powi(3), 3.0 * factor * at.x * at.x, 0.0])
}

pub fn stop(gap: f64, stiffness: f64) -> impl Law + Copy {
    let force =
        move |at: LinkState| if at.x > gap { [stiffness * (at.x - gap), stiffness, 0.0] } else { [0.0; 3] };
    Plain(force, move |at: LinkState| at.x - gap)
}

/// A power-law damper. With the power 0 it is Coulomb's friction.
pub fn power_damper(factor: f64, power: f64) -> impl Law + Copy {
    let force = move |LinkState { v, .. }| {
        let size = if v == 0.0 { 0.0 } else { factor * v.abs().powf(power) };
        [size.copysign(v), 0.0, factor * power * v.abs().powf(power - 1.0)]
    };
    Plain(force, |at: LinkState| at.v)
}

/// A spring and a damper in series. The state is the force.
#[derive(Clone, Copy)]
pub struct Maxwell {
    pub stiffness: f64,
    pub damping: f64,
}

impl Law for Maxwell {
    fn force(&self, at: LinkState) -> Linearization {
        Linearization { value: at.z, dz: 1.0, ..Linearization::default() }
    }

    fn rate(&self, at: LinkState) -> Option<Linearization> {
        let dz = -self.stiffness / self.damping;
        Some(Linearization { value: self.stiffness * at.v + dz * at.z, dx: 0.0, dv: self.stiffness, dz })
    }
}

/// The force is `4 x + 0.8 z`, with `z' = 30 v (1 - z^2)` under loading and `30 v` under unloading.
#[derive(Clone, Copy)]
pub struct BoucWen;

impl Law for BoucWen {
    fn force(&self, at: LinkState) -> Linearization {
        Linearization { value: 4.0 * at.x + 0.8 * at.z, dx: 4.0, dv: 0.0, dz: 0.8 }
    }

    fn rate(&self, at: LinkState) -> Option<Linearization> {
        let loading = f64::from(at.v * at.z > 0.0);
        let dv = 30.0 * (1.0 - loading * at.z * at.z);
        Some(Linearization { value: dv * at.v, dx: 0.0, dv, dz: -60.0 * loading * at.v * at.z })
    }

    fn branch(&self, at: LinkState) -> u64 {
        u64::from(at.v * at.z > 0.0)
    }
}

/// Jacobi's `cn(argument | parameter)`, by the arithmetic-geometric mean.
fn elliptic_cosine(argument: f64, parameter: f64) -> f64 {
    const MEANS: i32 = 8;
    let mut arithmetic = 1.0_f64;
    let mut geometric = (1.0 - parameter).sqrt();
    let mut ratios = Vec::new();
    for _ in 0..MEANS {
        ratios.push((arithmetic - geometric) / (arithmetic + geometric));
        let mean = f64::midpoint(arithmetic, geometric);
        geometric = (arithmetic * geometric).sqrt();
        arithmetic = mean;
    }
    let phase = 2.0_f64.powi(MEANS) * arithmetic * argument;
    ratios.iter().rev().fold(phase, |phase, ratio| f64::midpoint(phase, (ratio * phase.sin()).asin())).cos()
}

/// The solution of `u'' + linear u + cubic u^3 = 0` from rest at `u = 1`.
pub fn duffing(linear: f64, cubic: f64, t: f64) -> f64 {
    let square = linear + cubic;
    elliptic_cosine(square.sqrt() * t, cubic / (2.0 * square))
}

/// The solution of `u'' + u + stiffness max(u - gap, 0) = 0` from rest at `u = -1`.
pub fn impact(gap: f64, stiffness: f64, t: f64) -> f64 {
    let flight = FRAC_PI_2 + gap.asin();
    let frequency = (1.0 + stiffness).sqrt();
    let centre = stiffness * gap / (1.0 + stiffness);
    let amplitude = (gap - centre).hypot((1.0 - gap * gap).sqrt() / frequency);
    let half_period = flight + ((gap - centre) / amplitude).acos() / frequency;
    let from_deepest = (t.rem_euclid(2.0 * half_period) - half_period).abs();
    let from_start = half_period - from_deepest;
    if from_start < flight {
        -from_start.cos()
    } else {
        centre + amplitude * (frequency * from_deepest).cos()
    }
}

/// The solution of `u'' + u + friction sign(u') = 0` from rest at `u = 1`. Each swing is shorter by twice the friction.
pub fn rubbing(friction: f64, t: f64) -> f64 {
    let swings = ((1.0 - friction) / (2.0 * friction)).ceil();
    let t = t.min(swings * PI);
    let swing = (t / PI).floor().min(swings - 1.0);
    let centre = friction * (swing * PI).cos();
    centre + (1.0 - (2.0 * swing + 1.0) * friction) * t.cos()
}

/// The displacement of a unit mass with the velocity 2 on a bilinear spring of stiffness 1 and yield force 1, without
/// hardening. The spring yields up to `u = 2.5`, and the mass then swings about 1.5.
pub fn yielding(t: f64) -> f64 {
    let yields = PI / 6.0;
    let speed = 3.0_f64.sqrt();
    match t - yields {
        since if since < 0.0 => 2.0 * t.sin(),
        since if since < speed => 1.0 + since * (speed - since / 2.0),
        since => 1.5 + (since - speed).cos(),
    }
}
