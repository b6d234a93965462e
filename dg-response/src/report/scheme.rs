//! The report on a scheme: its proved order and stability, and the steps that it needs for a frequency.

use dg_runtime::check::{self, Recommendation};
use dg_runtime::{Analysis, Method, RationalFunction};

use super::listing::{Fact, Listing};
use crate::error::Result;

/// What a recommended step must achieve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StepGoal {
    /// The highest frequency that matters, in cycles for each unit of time.
    pub frequency: f64,
    /// The length of the run.
    pub t_end: f64,
    /// The relative error that is allowed.
    pub tolerance: f64,
}

/// What `dg analyze` and `dgtime.analyze` tell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SchemeReport {
    /// The scheme.
    pub method: Method,
    /// The scheme's order of convergence, its stability, and its errors in amplitude and period.
    pub analysis: Analysis,
    /// The step with which this scheme meets the `StepGoal`, if one was given.
    pub recommended: Option<Recommendation>,
    /// The degree and the step that meet the `StepGoal` at the least cost, if one was given.
    pub cheapest: Option<Recommendation>,
}

fn coefficients(function: &RationalFunction) -> Fact {
    Fact::Record(vec![
        ("numerator", function.numerator().iter().collect()),
        ("denominator", function.denominator().iter().collect()),
    ])
}

impl SchemeReport {
    /// Proves the properties of a scheme, and recommends steps for any goal.
    pub fn new(method: Method, goal: Option<StepGoal>) -> Result<Self> {
        let recommended =
            goal.map(|goal| check::recommend(method, goal.frequency, goal.t_end, goal.tolerance));
        let cheapest = goal.map(|goal| check::cheapest(method, goal.frequency, goal.t_end, goal.tolerance));
        Ok(Self {
            method,
            analysis: method.analyze(),
            recommended: recommended.transpose()?,
            cheapest: cheapest.transpose()?,
        })
    }

    /// The report as facts and lines.
    pub fn listing(&self) -> Listing {
        let analysis = &self.analysis;
        let mut listing = Listing::default();
        listing.add_method(self.method, self.method);
        listing.add("order", analysis.order, format_args!("{} at slab ends", analysis.order));
        listing.add("error_constant", &analysis.error_constant, &analysis.error_constant);
        for (key, label, is_proved) in [
            ("a_stable", "A-stable", analysis.a_stable),
            ("l_stable", "L-stable", analysis.l_stable),
            ("energy_stable", "energy stable", analysis.energy_stable),
        ] {
            listing.add_fact(key, is_proved);
            listing.add_line(label, if is_proved { "yes" } else { "no" });
        }
        for (key, term, remark) in [
            ("dissipation", &analysis.dissipation, "of the amplitude in each slab"),
            ("period_error", &analysis.period_error, "of the period"),
        ] {
            let fact =
                Fact::Record(vec![("coefficient", (&term.coefficient).into()), ("power", term.power.into())]);
            listing.add(
                key,
                fact,
                format_args!("{} (omega dt)^{} + .., {remark}", term.coefficient, term.power),
            );
        }
        if let Some(stability) = &analysis.stability_function {
            listing.add("stability_function", coefficients(stability), stability);
        } else {
            let [[uu, uv], [vu, vv]] = &analysis.amplification;
            let text = format!(
                "of (u, dt v), with x = (omega dt)^2\nu from u: {uu}\nu from v: {uv}\nv from u: {vu}\nv from v: {vv}"
            );
            let rows =
                analysis.amplification.iter().map(|row| row.iter().map(coefficients).collect::<Fact>());
            listing.add("amplification_matrix", rows.collect::<Fact>(), text);
        }
        for (key, recommendation) in [("recommended", self.recommended), ("cheapest", self.cheapest)] {
            let Some(Recommendation { method, dt, slabs, .. }) = recommendation else { continue };
            let r = method.degree();
            let fact = Fact::Record(vec![("r", r.into()), ("dt", dt.into()), ("slabs", slabs.into())]);
            listing.add(key, fact, format_args!("r = {r}, dt = {dt:e}, {slabs} slabs"));
        }
        listing
    }
}
