//! The hysteresis loops of a link for the plot, in memory that does not grow with the run.

use serde::{Deserialize, Serialize};

/// They are thinned after so many new points, to at most so many.
const ADDED_POINTS: usize = 10_000;
const MOST_POINTS: usize = 30_000;

/// As a share of an axis. A line moves by a few of these, since a point is dropped for one neighbour at a time.
const FINEST: f64 = 1e-4;

/// The force of a link over its deformation. Checkpoints store its fields by name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Loops {
    pub(super) points: Vec<(f64, f64)>,
    /// How many there were after they were last thinned.
    thinned: usize,
}

impl Loops {
    /// Whenever they have grown enough, the points that lie very near a straight line are dropped.
    /// If that is not enough, as on thousands of loops that fill their area, more are.
    pub(super) fn push(&mut self, x: f64, force: f64) {
        self.points.push((x, force));
        if self.points.len() < self.thinned + ADDED_POINTS {
            return;
        }
        let mut distance = FINEST;
        self.thin(distance);
        while self.points.len() > MOST_POINTS {
            distance *= 2.0;
            self.thin(distance);
        }
        self.thinned = self.points.len();
    }

    /// `distance` is a share of the range of each axis.
    fn thin(&mut self, distance: f64) {
        let range = |value: fn(&(f64, f64)) -> f64| {
            let values = self.points.iter().map(value);
            let range = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
            range.max(f64::MIN_POSITIVE)
        };
        let [width, height] = [range(|point| point.0), range(|point| point.1)];
        let mut kept = vec![self.points[0]];
        for three in self.points.windows(3) {
            let from = kept[kept.len() - 1];
            let [own, next] =
                [three[1], three[2]].map(|to| ((to.0 - from.0) / width, (to.1 - from.1) / height));
            let along = (own.0 * next.0 + own.1 * next.1)
                / (next.0 * next.0 + next.1 * next.1).max(f64::MIN_POSITIVE);
            let along = along.clamp(0.0, 1.0);
            if (own.0 - along * next.0).hypot(own.1 - along * next.1) > distance {
                kept.push(three[1]);
            }
        }
        kept.extend(self.points.last());
        self.points = kept;
    }
}
