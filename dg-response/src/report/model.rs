//! A model's matrices and frequencies, and the memory that its factors need.

use bytesize::ByteSize;
use dg_runtime::check::{self, Assumption, Definiteness, Forecast, Inspection, MatrixFacts, Rounding};
use dg_runtime::solver::{Direct, Solver, ThreadPool};
use dg_runtime::wording::{Setting, Vocabulary};
use dg_runtime::{Family, Method, System};

use super::forecast::{IterationForecast, Threaded, extrapolated, typical_step};
use super::listing::{Fact, Listing};
use crate::accuracy::is_factored_soon;
use crate::error::{Refusal, Result, require};
use crate::modes::{Mode, modes_of, moving_mass};
use crate::warning::Warning;

/// The number of massless unknowns that the text names.
const MOST_LISTED: usize = 8;

/// The real factorisations that test a model's definiteness and find the ends of its spectrum.
const FACTORIZATIONS: f64 = 8.0;

/// What to find out about a model before a run.
///
/// ```
/// use dg_response::Examination;
/// use dg_runtime::nalgebra::Matrix2;
/// use dg_runtime::{Family, Method, Quadrature, System};
///
/// let free = System::new(&Matrix2::identity(), &Matrix2::new(1.0, -1.0, -1.0, 1.0))?;
/// let mut examination = Examination::new(Method::new(Family::Dg1, 3, Quadrature::Exact)?);
/// examination.modes = Some(2);
/// let report = examination.of(&free)?;
/// assert_eq!(report.modes.unwrap()[0].frequency, 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[non_exhaustive]
pub struct Examination {
    /// The scheme whose factors are forecast.
    pub method: Method,
    /// A step for which the condition numbers of the paper's slab matrices are estimated. That needs transposed solves.
    pub dt: Option<f64>,
    /// How many of the lowest modes to find, rigid ones too.
    pub modes: Option<usize>,
    /// The displacements under a ground motion, for the effective masses of those modes.
    pub influence: Option<Vec<f64>>,
    /// The solver for all factorisations but those that test definiteness.
    pub solver: Box<dyn Solver>,
    /// Whether to factor however long that takes. Otherwise a model whose factors would take over half a minute gets only
    /// the facts that need none, unless modes are asked for.
    pub is_thorough: bool,
    /// The most threads to use; 0, the default, means one for each core.
    pub threads: usize,
}

/// What `dg inspect` and `dgtime.inspect` tell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelReport {
    /// The number of unknowns.
    pub unknowns: usize,
    /// The facts of the matrices, and the ends of the spectrum.
    pub inspection: Inspection,
    /// The lowest modes, if any were asked for.
    pub modes: Option<Vec<Mode>>,
    /// The masses that those modes move, if an influence was given.
    pub effective_masses: Option<EffectiveMasses>,
    /// The scheme of the forecast.
    pub method: Method,
    /// How the solver will factor a slab, if it can tell.
    pub forecast: Option<Forecast>,
    /// Whether that forecast is extrapolated from parts of the model.
    pub is_extrapolated: bool,
    /// The number of threads that the forecasts are for.
    pub threads: usize,
    /// How the iterative solver would do.
    pub iteration: IterationForecast,
    /// With a step, the condition number of the slab matrix of each family that has this degree.
    pub conditions: Vec<(Family, f64)>,
    /// What is doubtful about the model.
    pub warnings: Vec<Warning>,
}

/// The masses that move with a ground motion.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EffectiveMasses {
    /// The [moving mass](moving_mass) of the whole model.
    pub total: f64,
    /// The [effective mass](Mode::effective_mass) of each mode.
    pub of_modes: Vec<f64>,
}

impl Examination {
    /// Asks for the facts of the matrices, and for the built-in solver's forecast of a scheme.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            dt: None,
            modes: None,
            influence: None,
            solver: Box::new(Direct::new()),
            is_thorough: false,
            threads: 0,
        }
    }

    /// Examines a model, at the cost of a few factorisations unless those take long.
    pub fn of(self, system: &System) -> Result<ModelReport> {
        require(
            self.influence.is_none() || self.modes.is_some(),
            Refusal::Needs(Setting::Influence, Setting::Modes),
        )?;
        system.require_entries("an inspection")?;
        let mut pool =
            ThreadPool::new(system.worthwhile_threads(self.threads).min(self.solver.max_threads()));
        let threads = pool.threads();
        pool.run(|| self.on_threads(system, threads))
    }

    fn on_threads(self, system: &System, threads: usize) -> Result<ModelReport> {
        let Self { method, dt, modes: count, influence, solver, is_thorough, .. } = self;
        let solver = &mut Threaded { solver, threads };
        let step = dt.unwrap_or_else(|| typical_step(system));
        let estimate = extrapolated(system, method, step)?;
        let is_extrapolated = estimate.is_some();
        let forecast =
            if is_extrapolated { estimate } else { check::forecast_with(system, method, step, solver)? };
        let iteration = IterationForecast::new(system, method, step, threads)?;
        let real_bytes = forecast.as_ref().map_or(0, |own| own.factor_bytes / (method.degree() + 1));
        let factors =
            is_thorough || count.is_some() || is_factored_soon(system.size(), real_bytes, FACTORIZATIONS);

        let mut inspection = match factors {
            true => check::inspect_with(system, method.family(), solver)?,
            false => check::inspect_entries(system, method.family())?,
        };
        let rounding = factors.then(|| Rounding::of(system, &[], [], solver)).flatten();
        inspection.warnings.extend(rounding.and_then(|own| own.warning()));
        let mut warnings: Vec<Warning> = inspection.warnings.iter().cloned().map(Warning::Runtime).collect();

        let modes = count.map(|count| modes_of(system, &inspection, count, solver)).transpose()?;
        let found = modes.as_deref().unwrap_or_default();
        warnings.extend((Some(found.len()) < count).then_some(Warning::FewerModes { count: found.len() }));
        // A mode that has converged is better than the estimate.
        let converged = found.iter().map(|mode| mode.frequency).find(|&frequency| frequency > 0.0);
        inspection.lowest_frequency = converged.or(inspection.lowest_frequency);
        let effective_masses =
            influence.map(|along| EffectiveMasses::new(system, found, &along)).transpose()?;

        let mut conditions = Vec::new();
        for family in [Family::Dg1, Family::Dg2].into_iter().filter(|_| factors) {
            if let Some((dt, own)) = dt.zip(Method::new(family, method.degree(), method.quadrature()).ok()) {
                conditions.push((family, check::condition_with(system, own, dt, solver)?));
            }
        }
        let unknowns = system.size();
        Ok(ModelReport {
            unknowns,
            inspection,
            modes,
            effective_masses,
            method,
            forecast,
            is_extrapolated,
            threads,
            iteration,
            conditions,
            warnings,
        })
    }
}

impl EffectiveMasses {
    fn new(system: &System, modes: &[Mode], influence: &[f64]) -> Result<Self> {
        let of_modes = modes.iter().map(|mode| mode.effective_mass(system, influence));
        Ok(Self { total: moving_mass(system, influence)?, of_modes: of_modes.collect::<Result<_>>()? })
    }
}

fn add_matrix(listing: &mut Listing, key: &'static str, facts: MatrixFacts) {
    let MatrixFacts { nonzeros, symmetric, definiteness, nullity, .. } = facts;
    let sign = match definiteness {
        Definiteness::Zero => "zero",
        Definiteness::Definite => "positive definite",
        Definiteness::Semidefinite => "positive semidefinite",
        Definiteness::Untested => "untested",
        _ => "indefinite",
    };
    let singular = if nullity > 0 { format!(" (nullity {nullity})") } else { String::new() };
    let text = match (nonzeros, symmetric) {
        (0, _) => "none".to_owned(),
        (_, true) if definiteness == Definiteness::Untested => format!("{nonzeros} entries, symmetric"),
        (_, false) if definiteness == Definiteness::Untested => format!("{nonzeros} entries, not symmetric"),
        (_, true) => format!("{nonzeros} entries, symmetric, {sign}{singular}"),
        (_, false) => format!("{nonzeros} entries, not symmetric; its symmetric part is {sign}{singular}"),
    };
    let values = [
        nonzeros.into(),
        symmetric.into(),
        sign.into(),
        (definiteness != Definiteness::Untested).then_some(nullity).into(),
    ];
    let keys = ["nonzeros", "symmetric", "definiteness", "nullity"];
    listing.add(key, Fact::Record(keys.into_iter().zip(values).collect()), text);
}

fn add_massless(listing: &mut Listing, massless: &[usize], face: &dyn Vocabulary) {
    let numbers = massless.iter().map(|&unknown| face.number(unknown));
    let mut listed: Vec<String> = numbers.clone().take(MOST_LISTED).map(|own| own.to_string()).collect();
    listed.extend((massless.len() > MOST_LISTED).then(|| "..".to_owned()));
    let text = match massless.len() {
        0 => "0".to_owned(),
        count => format!("{count} ({})", listed.join(", ")),
    };
    listing.add("massless_unknowns", numbers.collect::<Fact>(), text);
}

/// Adds what the factorisations have shown.
fn add_spectrum(listing: &mut Listing, facts: &Inspection) {
    listing.add("rigid_modes", facts.stiffness.nullity, facts.stiffness.nullity);
    let (case, text) = match facts.assumption {
        Some(Assumption::Undamped) => {
            (Some("a"), "case a of the paper's Assumption 1: M and A definite, D = 0")
        }
        Some(Assumption::Damped) => {
            (Some("b"), "case b of the paper's Assumption 1: M and D definite, A semidefinite")
        }
        _ => (None, "neither case of the paper's Assumption 1"),
    };
    listing.add("assumption", case, text);
    let without_highest = if facts.mass.nullity > 0 { "infinite, as the mass is singular" } else { "none" };
    for (key, frequency, otherwise) in [
        ("lowest_frequency", facts.lowest_frequency, "none"),
        ("highest_frequency", facts.highest_frequency, without_highest),
    ] {
        listing.add(key, frequency, frequency.map_or(otherwise.to_owned(), with_seven_digits));
    }
}

fn add_iteration(
    listing: &mut Listing,
    IterationForecast { forecast, step, iterations }: &IterationForecast,
) {
    let count = iterations.map_or("too many".to_owned(), |count| count.to_string());
    let bytes = ByteSize(forecast.peak_bytes as u64).display().si();
    let text = format!(
        "{}: {count} iterations for six digits at a step of {step:.3e}; {bytes} of memory",
        forecast.solver
    );
    let facts = [
        ("solver", forecast.solver.as_str().into()),
        ("step", (*step).into()),
        ("iterations", (*iterations).into()),
        ("peak_bytes", forecast.peak_bytes.into()),
    ];
    listing.add("iterative", Fact::Record(facts.into()), text);
}

fn with_seven_digits(hz: f64) -> String {
    let decimals = if hz == 0.0 { 0 } else { (6.0 - hz.log10().floor()).clamp(0.0, 15.0) as usize };
    format!("{hz:.decimals$} Hz")
}

fn add_modes(listing: &mut Listing, modes: &[Mode], masses: Option<&EffectiveMasses>) {
    if let Some(&EffectiveMasses { total, .. }) = masses {
        listing.add("total_mass", total, format_args!("{total:.6e}, along the influence vector"));
    }
    let mut records = Vec::new();
    let mut lines = Vec::new();
    let mut sum = 0.0;
    for (index, mode) in modes.iter().enumerate() {
        let mut record = vec![("frequency", mode.frequency.into())];
        let mut line = format!("{:<4}{:>16}", index + 1, with_seven_digits(mode.frequency));
        if let Some(EffectiveMasses { total, of_modes }) = masses {
            let mass = of_modes[index];
            sum += mass;
            let [own, so_far] = [mass, sum].map(|part| 100.0 * part / total.max(f64::MIN_POSITIVE));
            record.push(("effective_mass", mass.into()));
            line += &format!("  effective mass {mass:<12.6e} {own:6.2}%, {so_far:6.2}% so far");
        }
        records.push(Fact::Record(record));
        lines.push(line);
    }
    listing.add(
        "modes",
        Fact::List(records),
        if lines.is_empty() { "none".to_owned() } else { lines.join("\n") },
    );
}

impl ModelReport {
    /// The report as facts and lines, in the words and the counting of a face.
    pub fn listing(&self, face: &dyn Vocabulary) -> Listing {
        let facts = &self.inspection;
        let mut listing = Listing::default();
        listing.add("unknowns", self.unknowns, self.unknowns);
        for (key, matrix) in
            [("mass", facts.mass), ("damping", facts.damping), ("stiffness", facts.stiffness)]
        {
            add_matrix(&mut listing, key, matrix);
        }
        add_massless(&mut listing, &facts.massless, face);
        if facts.stiffness.definiteness == Definiteness::Untested
            || facts.mass.definiteness == Definiteness::Untested
        {
            for key in ["rigid_modes", "assumption", "lowest_frequency", "highest_frequency"] {
                listing.add_fact(key, Fact::Missing);
            }
            let check = face.name(Setting::Check);
            listing.add_line(
                "untested",
                format!("definiteness and frequencies, whose factors would take long; {check} finds them"),
            );
        } else {
            add_spectrum(&mut listing, facts);
        }
        if let Some(modes) = &self.modes {
            add_modes(&mut listing, modes, self.effective_masses.as_ref());
        }
        listing.add_method(self.method, self.method);
        if let Some(Forecast { solver, factor_bytes, peak_bytes, .. }) = &self.forecast {
            let [kept, peak] = [factor_bytes, peak_bytes].map(|&bytes| ByteSize(bytes as u64).display().si());
            let about = if self.is_extrapolated { "about " } else { "" };
            let threads =
                if self.threads == 1 { "one thread".to_owned() } else { format!("{} threads", self.threads) };
            listing.add("solver", solver.as_str(), solver);
            listing.add(
                "factor_bytes",
                *factor_bytes,
                format_args!("{about}{kept}; {peak} while factoring on {threads}"),
            );
            listing.add_fact("peak_bytes", *peak_bytes);
        }
        add_iteration(&mut listing, &self.iteration);
        for &(family, condition) in &self.conditions {
            let (key, name) =
                if family == Family::Dg1 { ("condition_dg1", "M-hat_n") } else { ("condition_dg2", "M_n") };
            let text = if condition.is_finite() {
                format!("{condition:.3e}, of {name} in the 1-norm")
            } else {
                format!("infinite: {name} is singular")
            };
            listing.add(key, condition, text);
        }
        listing.add_warnings(&self.warnings, face);
        listing
    }
}
