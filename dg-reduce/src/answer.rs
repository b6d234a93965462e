//! The response of a reduced model to the loads' time functions (signals), with bounds of its error.

use std::f64::consts::TAU;
use std::sync::Arc;

use dg_runtime::Profile;
use dg_runtime::vectors::add_scaled;

use crate::bank::Bank;
use crate::mode::{ClassicalDamping, Mode, Normalization};
use crate::model::Action;
use crate::oscillators::{ResidualTest, scaled};
use crate::reduced::{ORDERS, Part, ReducedModel, Selection, row_norms};
use crate::sampling::Excitation;
use crate::spectrum::{Decomposition, Modes, Residual, Spectrum, TWIN_MARGIN};
use crate::{energy, rounding};

/// The response of a [`Reduction`](crate::Reduction) when each of its sources (load vectors) is given a time function.
///
/// The error of an output's displacement, velocity or acceleration is at most its [`truncation`](Self::truncation) plus
/// its [`rounding`](Self::rounding).
pub struct Answer {
    model: Arc<ReducedModel>,
    decomposition: Decomposition,
    forcing: Forcing,
    norms: Vec<f64>,
}

/// The signals that drive a reduction, and what is needed to apply them to its modes.
pub(crate) struct Forcing {
    pub(crate) signals: Vec<Arc<Profile>>,
    /// How each load vector acts, which gives the factor (`Action::gain`) still to be applied to its modal loads.
    pub(crate) actions: Vec<Action>,
    pub(crate) damping: ClassicalDamping,
    pub(crate) normalization: Normalization,
}

impl Forcing {
    fn gains(&self, source: usize, spectrum: &Spectrum) -> Vec<f64> {
        spectrum.modes.iter().map(|computed| self.actions[source].gain(computed.mode, self.damping)).collect()
    }

    fn model(&self, modes: &Modes) -> ReducedModel {
        let duration = self.signals.first().map_or(0.0, |signal| signal.end());
        let part = |(source, spectrum): (usize, &Spectrum)| {
            let shares =
                spectrum.shares.iter().zip(self.gains(source, spectrum)).map(|(share, gain)| share * gain);
            let bank = Bank::new(spectrum.modes.iter().map(|computed| computed.mode).zip(shares), duration);
            Part::new(spectrum.first, bank, self.signals[source].clone())
        };
        let parts = modes.spectra.iter().enumerate().map(part).collect();
        ReducedModel { shapes: modes.shapes.clone(), parts, duration }
    }
}

impl Answer {
    /// Drives the modes with their signals. `norms` has `sqrt(c' S^-1 c)` for each output `c`, or is empty.
    pub(crate) fn new(decomposition: Decomposition, forcing: Forcing, mut norms: Vec<f64>) -> Self {
        let Modes { spectra, shapes, .. } = &decomposition.modes;
        norms.resize(shapes.nrows(), 0.0);
        // Vectors that are no longer orthogonal can give an output a larger norm in the reduced model.
        for Spectrum { first, modes, .. } in spectra.iter().filter(|_| decomposition.twin.is_none()) {
            let reduced = row_norms(shapes.subcols(*first, modes.len()), std::iter::repeat(1.0));
            norms.iter_mut().zip(reduced).for_each(|(length, reduced)| *length = length.max(reduced));
        }
        let model = forcing.model(&decomposition.modes).into();
        Self { model, decomposition, forcing, norms }
    }

    /// The outputs, as a model that can be evaluated at any time.
    pub fn outputs(&self) -> &Arc<ReducedModel> {
        &self.model
    }

    /// The same model with all unknowns as outputs; none unless it [keeps](crate::Model::keeps_state) them.
    pub fn state(&self) -> ReducedModel {
        ReducedModel { shapes: self.decomposition.modes.states.clone(), ..ReducedModel::clone(&self.model) }
    }

    /// The modes' lowest undamped frequency, in cycles; 0 for a rigid motion. The whole model has one at least as low.
    pub fn lowest_frequency(&self) -> Option<f64> {
        self.decomposition.lowest_frequency.map(|radians| radians / TAU)
    }

    /// For each output `c`, `sqrt(c' S^-1 c)` or a bound of it, where `S` is the matrix that normalises the modes.
    pub fn norms(&self) -> &[f64] {
        &self.norms
    }

    /// For each time derivative and output, sums the errors of all load vectors that excite any mode.
    fn over_sources(&self, of_source: impl Fn(usize, &Spectrum) -> [Vec<f64>; ORDERS]) -> [Vec<f64>; ORDERS] {
        let mut sums = [(); ORDERS].map(|()| vec![0.0; self.norms.len()]);
        let spectra = self.decomposition.modes.spectra.iter().enumerate();
        for (source, spectrum) in spectra.filter(|(_, spectrum)| !spectrum.modes.is_empty()) {
            for (sum, errors) in sums.iter_mut().zip(of_source(source, spectrum)) {
                add_scaled(sum, 1.0, &errors);
            }
        }
        sums
    }

    /// Calls `work` with the error test of one load's Lanczos residual. Gives empty lists if it has no such residual.
    fn with_test(
        &self,
        source: usize,
        work: impl FnOnce(ResidualTest<'_>) -> [Vec<f64>; ORDERS],
    ) -> [Vec<f64>; ORDERS] {
        let spectrum = &self.decomposition.modes.spectra[source];
        let Residual::Lanczos { weights, measure, duals } = &spectrum.residual else {
            return Default::default();
        };
        let Forcing { damping, normalization, .. } = self.forcing;
        let signal = &self.forcing.signals[source];
        let modes: Vec<Mode> = spectrum.modes.iter().map(|computed| computed.mode).collect();
        let frequencies: Vec<f64> = modes.iter().map(Mode::frequency).collect();
        let mut nodes: Vec<f64> =
            frequencies.iter().chain(duals.iter().flat_map(|dual| &dual.frequencies)).copied().collect();
        nodes.sort_by(f64::total_cmp);
        let action = self.forcing.actions[source];
        let excitation = Excitation {
            signal,
            action,
            damping,
            normalization,
            frequencies: &frequencies,
            measure,
            nodes: &nodes,
        };
        work(ResidualTest { excitation, modes, weights, duals, norms: &self.norms })
    }

    /// Bounds each output's error from truncating the Krylov sequences, for each time derivative with a target error in
    /// `aims`. The bound is sharp down to the target times the output's [norm](Self::norms), as far as about `work`
    /// multiplications allow. It can be infinite, as for the velocity after a jump of the load if no damping limits it.
    pub fn truncation(&self, aims: [Option<f64>; ORDERS], work: f64) -> [Vec<f64>; ORDERS] {
        let sources = self.forcing.signals.len() as f64;
        let aims = aims.map(|aim| aim.map(|aim| aim / sources));
        let work = work / sources;
        self.over_sources(|source, spectrum| {
            let Residual::Arnoldi { weights } = &spectrum.residual else {
                return self.with_test(source, |test| test.bound(aims, work));
            };
            let modes: Vec<(Mode, f64)> =
                spectrum.modes.iter().map(|computed| computed.mode).zip(weights.iter().copied()).collect();
            let Forcing { signals, actions, normalization, .. } = &self.forcing;
            let is_initial = actions[source] == Action::Velocity;
            let mut residual = energy::ArnoldiResidual {
                modes,
                signal: &signals[source],
                shift: normalization.shift(),
                is_initial,
            };
            std::array::from_fn(|order| {
                scaled(&self.norms, aims[order].map_or(0.0, |aim| residual.bound(order, aim, work)))
            })
        })
    }

    /// The part of the [`truncation`](Self::truncation) error that comes from modes up to a frequency in radians, which
    /// `bands` gives for each load vector. It is no bound, but shows the resonances and waves that a comparison of two
    /// reductions can miss. Returns `None` if the model has a damping matrix.
    ///
    /// # Panics
    /// If there are fewer `bands` than sources.
    pub fn truncation_in_bands(
        &self,
        is_wanted: [bool; ORDERS],
        bands: &[f64],
        work: f64,
    ) -> Option<[Vec<f64>; ORDERS]> {
        let of_source = |source: usize, _: &Spectrum| {
            self.with_test(source, |test| test.in_band(is_wanted, bands[source], work))
        };
        self.decomposition.twin.is_none().then(|| self.over_sources(of_source))
    }

    /// For each wanted time derivative, the rounding error of each output, to first order. This covers the
    /// factorisation, the eigenvalues, and the polynomial pieces of the signals.
    pub fn rounding(&self, is_wanted: [bool; ORDERS]) -> [Vec<f64>; ORDERS] {
        let Decomposition { modes, twin, .. } = &self.decomposition;
        let outputs = self.model.outputs();
        let mut errors = is_wanted.map(|is_wanted| vec![0.0; if is_wanted { outputs } else { 0 }]);
        for (source, spectrum) in modes.spectra.iter().enumerate() {
            let shapes = modes.shapes.subcols(spectrum.first, spectrum.modes.len());
            let gains = self.forcing.gains(source, spectrum);
            let signal = &self.forcing.signals[source];
            rounding::add(spectrum, &gains, signal, shapes, &self.norms, &mut errors);
        }
        if let Some(twin) = twin {
            let difference = Arc::new(self.model.less(&self.forcing.model(twin)));
            let orders = (0..ORDERS).filter(|&order| is_wanted[order]);
            let sizes =
                difference.sizes(&orders.map(|order| Selection::new(order, 0..outputs)).collect::<Vec<_>>());
            errors.iter_mut().flatten().zip(sizes).for_each(|(error, size)| *error += TWIN_MARGIN * size);
        }
        errors.iter_mut().flatten().filter(|error| error.is_nan()).for_each(|error| *error = f64::INFINITY);
        errors
    }
}
