//! The progress bar, which only a terminal gets, and the warnings.

use std::time::{Duration, Instant};

use dg_runtime::Integrator;
use indicatif::{ProgressBar, ProgressStyle};

const TICKS: f64 = 1e6;

pub(super) struct Progress {
    started: Instant,
    t_end: f64,
    /// It appears with the first slab, so that set-up does not count towards the time left.
    bar: Option<(ProgressBar, Instant)>,
    warned: usize,
}

impl Progress {
    pub(super) fn new(t_end: f64) -> Self {
        Self { started: Instant::now(), t_end, bar: None, warned: 0 }
    }

    pub(super) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Prints the warnings that are new.
    pub(super) fn warn(&mut self, integrator: &Integrator<'_>) {
        for warning in &integrator.warnings()[self.warned..] {
            let print = || crate::ranks::tell(format_args!("warning: {warning}"));
            self.bar.as_ref().map_or_else(print, |(bar, _)| bar.suspend(print));
        }
        self.warned = integrator.warnings().len();
    }

    pub(super) fn show(&mut self, integrator: &Integrator<'_>) {
        self.warn(integrator);
        if !crate::ranks::leads() {
            return;
        }
        let position = (TICKS * integrator.time() / self.t_end) as u64;
        let (bar, drawn) = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(TICKS as u64).with_style(style).with_position(position);
            bar.reset_eta();
            (bar, Instant::now())
        });
        if drawn.elapsed() > Duration::from_millis(100) {
            bar.set_message(format!("t = {:.4e}", integrator.time()));
            bar.set_position(position);
            *drawn = Instant::now();
        }
    }

    pub(super) fn finish(&mut self, integrator: &Integrator<'_>) {
        self.bar.take().inspect(|(bar, _)| bar.finish_and_clear());
        self.warn(integrator);
    }
}
