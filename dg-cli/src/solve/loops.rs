//! The hysteresis loops of a link for the plot, in memory that does not grow with the run.

use serde::{Deserialize, Serialize};

/// A loop is thinned each time that it has gained `ADDED_POINTS`, down to at most `MOST_POINTS`.
const ADDED_POINTS: usize = 10_000;
const MOST_POINTS: usize = 30_000;

/// Thinning moves a curve by at most this fraction of an axis, which is a fifth of a pixel. If that leaves too many
/// points, as on thousands of loops that fill their area, the curve may move by more.
const THINNING_TOLERANCE: f64 = 3e-4;

type Point = (f64, f64);

/// The force of a link over its deformation. Checkpoints store its fields by name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Loops {
    pub(super) points: Vec<Point>,
    /// The number of points just after the latest thinning.
    thinned: usize,
}

/// The distance of a point from the segment between the origin and `end`.
fn distance(point: Point, end: Point) -> f64 {
    let along = (point.0 * end.0 + point.1 * end.1) / (end.0 * end.0 + end.1 * end.1).max(f64::MIN_POSITIVE);
    let along = along.clamp(0.0, 1.0);
    (point.0 - along * end.0).hypot(point.1 - along * end.1)
}

impl Loops {
    pub(super) fn push(&mut self, x: f64, force: f64) {
        self.points.push((x, force));
        if self.points.len() < self.thinned + ADDED_POINTS {
            return;
        }
        let mut allowed = THINNING_TOLERANCE;
        self.thin(self.thinned, allowed);
        while self.points.len() > MOST_POINTS {
            allowed *= 2.0;
            self.thin(0, allowed);
        }
        self.thinned = self.points.len();
    }

    /// Simplifies the curve from the point `first` on. A stretch is replaced by its chord if no point is further from
    /// it than `allowed`, with each axis scaled to the curve's range. Any other stretch is bisected.
    fn thin(&mut self, first: usize, allowed: f64) {
        let range = |value: fn(&Point) -> f64| {
            let values = self.points.iter().map(value);
            (values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)).max(f64::MIN_POSITIVE)
        };
        let [width, height] = [range(|point| point.0), range(|point| point.1)];
        let mut kept = self.points[..=first].to_vec();
        let mut stretches = vec![&self.points[first..]];
        while let Some(stretch) = stretches.pop() {
            let [from, to] = [stretch[0], stretch[stretch.len() - 1]];
            let scaled = |point: Point| ((point.0 - from.0) / width, (point.1 - from.1) / height);
            if stretch.len() <= 2
                || stretch.iter().all(|&point| distance(scaled(point), scaled(to)) <= allowed)
            {
                kept.push(to);
            } else {
                let middle = stretch.len() / 2;
                stretches.extend([&stretch[middle..], &stretch[..=middle]]);
            }
        }
        self.points = kept;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_circle_stays_round_and_endless_loops_stay_few() {
        for (step, allowed) in [(1e-4, 2.0 * THINNING_TOLERANCE), (0.7, 1.0)] {
            let mut loops = Loops::default();
            (0..100_000).map(|k| f64::from(k) * step).for_each(|angle| loops.push(angle.cos(), angle.sin()));
            let sag = |pair: &[Point]| 1.0 - (pair[0].0 + pair[1].0).hypot(pair[0].1 + pair[1].1) / 2.0;
            assert!(loops.points.windows(2).all(|pair| sag(pair) <= allowed));
            assert!(loops.points.len() <= MOST_POINTS + ADDED_POINTS);
        }
    }
}
