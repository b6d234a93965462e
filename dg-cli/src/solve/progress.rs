//! How far a run is: a bar on a terminal, and a line now and then in a log. Also its warnings.

use std::time::{Duration, Instant};

use dg_runtime::Integrator;
use indicatif::{HumanDuration, ProgressStyle};

use crate::console;

/// The bar's resolution.
const TICKS: u64 = 1000;

const REDRAW: Duration = Duration::from_millis(100);

/// A log gets its first line after this time, and the next each time that has doubled.
const FIRST_LINE: Duration = Duration::from_secs(5);

/// A moment of the run.
#[derive(Clone, Copy)]
struct Mark {
    clock: Instant,
    time: f64,
}

pub(super) struct Progress {
    started: Instant,
    t_end: f64,
    drawn: Instant,
    next_line: Duration,
    /// The end of the first slab, so that set-up does not count towards the time left.
    first_slab: Option<Mark>,
    warned: usize,
}

fn set_template(template: &str) {
    console::bar()
        .set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
}

impl Progress {
    pub(super) fn start(t_end: f64) -> Self {
        let now = Instant::now();
        let progress =
            Self { started: now, t_end, drawn: now, next_line: FIRST_LINE, first_slab: None, warned: 0 };
        set_template("{spinner} {msg}  {elapsed}");
        progress.stage("reading");
        if !console::bar().is_hidden() {
            console::bar().enable_steady_tick(REDRAW);
        }
        progress
    }

    /// Names the work that comes before the first slab.
    pub(super) fn stage(&self, name: &'static str) {
        console::bar().set_message(name);
    }

    /// Prints the warnings that are new.
    pub(super) fn warn(&mut self, integrator: &Integrator<'_>) {
        integrator.warnings()[self.warned..].iter().for_each(console::warn);
        self.warned = integrator.warnings().len();
    }

    pub(super) fn show(&mut self, integrator: &Integrator<'_>) {
        self.warn(integrator);
        let now = Mark { clock: Instant::now(), time: integrator.time() };
        let Some(first) = self.first_slab else {
            self.first_slab = Some(now);
            console::bar().set_length(TICKS);
            set_template("{spinner} {wide_bar} {percent:>3}%  {msg}");
            return self.draw(now, format!("t = {:.4e}", now.time));
        };
        if now.clock - self.drawn < REDRAW {
            return;
        }
        let seconds =
            (now.clock - first.clock).as_secs_f64() * (self.t_end - now.time) / (now.time - first.time);
        let left = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::from_secs(u32::MAX.into()));
        let message = format!("t = {:.4e}, {} left", now.time, HumanDuration(left));
        if console::bar().is_hidden() && now.clock - self.started > self.next_line {
            self.next_line = 2 * (now.clock - self.started);
            console::tell(format_args!("progress: {message}"));
        }
        self.draw(now, message);
    }

    fn draw(&mut self, now: Mark, message: String) {
        console::bar().set_message(message);
        console::bar().set_position((TICKS as f64 * now.time / self.t_end) as u64);
        self.drawn = now.clock;
    }

    /// Returns the seconds that the run has taken.
    pub(super) fn finish(self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        console::bar().finish_and_clear();
    }
}
