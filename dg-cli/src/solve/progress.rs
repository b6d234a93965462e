//! How far a run is: a bar on a terminal, and a line now and then in a log. It also prints the run's warnings.

use std::time::{Duration, Instant};

use dg_response::{Run, Warning};
use indicatif::{HumanDuration, ProgressStyle};

use crate::console;

/// The bar's resolution.
const TICKS: u64 = 1000;

const REDRAW: Duration = Duration::from_millis(100);

/// A log gets its first line of progress after this time, and another whenever the elapsed time has doubled.
const FIRST_LINE: Duration = Duration::from_secs(5);

/// A wall-clock time, with the simulated time that the run had reached by then.
#[derive(Clone, Copy)]
struct Mark {
    clock: Instant,
    time: f64,
}

pub(super) struct Progress {
    started: Instant,
    drawn: Instant,
    next_line: Duration,
    /// When the first slab ended. The time left is extrapolated from there, so that set-up does not distort it.
    first_slab: Option<Mark>,
    /// The warnings that have been printed.
    warnings: Vec<Warning>,
    /// The prefix of messages that names a suite's current record; empty without a suite.
    record: String,
}

fn set_template(template: &str) {
    console::bar()
        .set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
}

impl Progress {
    pub(super) fn start() -> Self {
        let now = Instant::now();
        let mut progress = Self {
            started: now,
            drawn: now,
            next_line: FIRST_LINE,
            first_slab: None,
            warnings: Vec::new(),
            record: String::new(),
        };
        progress.stage("reading");
        if !console::bar().is_hidden() {
            console::bar().enable_steady_tick(REDRAW);
        }
        progress
    }

    /// Shows the name of a stage that takes no time steps, such as reading.
    pub(super) fn stage(&mut self, name: &str) {
        self.first_slab = None;
        set_template("{spinner} {msg}  {elapsed}");
        self.say(Instant::now(), name);
    }

    /// Prefixes later progress messages with "`item` `index + 1` of `count`", for a record or a case.
    pub(super) fn record(&mut self, item: &str, index: usize, count: usize) {
        self.record = format!("{item} {} of {count}: ", index + 1);
        self.first_slab = None;
    }

    /// Prints the warnings that are new.
    pub(super) fn warn(&mut self, run: &Run) {
        for warning in run.warnings() {
            if !self.warnings.contains(&warning) {
                console::relay(&warning);
                self.warnings.push(warning);
            }
        }
    }

    pub(super) fn show(&mut self, run: &Run) {
        self.warn(run);
        let Some(time) = run.time().filter(|&time| time > 0.0) else { return self.stage(&run.activity()) };
        let now = Mark { clock: Instant::now(), time };
        let message = match self.first_slab {
            None => {
                self.first_slab = Some(now);
                console::bar().set_length(TICKS);
                set_template("{spinner} {wide_bar} {percent:>3}%  {msg}");
                format!("t = {time:.4e}")
            }
            Some(_) if now.clock - self.drawn < REDRAW => return,
            Some(first) => {
                let seconds =
                    (now.clock - first.clock).as_secs_f64() * (run.t_end() - time) / (time - first.time);
                let left =
                    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::from_secs(u32::MAX.into()));
                format!("t = {time:.4e}, {} left", HumanDuration(left))
            }
        };
        console::bar().set_position((TICKS as f64 * time / run.t_end()) as u64);
        self.say(now.clock, &message);
    }

    fn say(&mut self, now: Instant, message: &str) {
        let message = format!("{}{message}", self.record);
        if console::bar().is_hidden() && now - self.started > self.next_line {
            self.next_line = 2 * (now - self.started);
            console::tell(format_args!("progress: {message}"));
        }
        console::bar().set_message(message);
        self.drawn = now;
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
