//! How samples are joined: by straight lines, or by a cubic spline.

/// How a table's samples are joined. A repeated time is a jump or a kink with either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// By straight lines. With ten samples in a period, a sine is then up to 5% too small.
    #[default]
    Linear,
    /// By the cubic spline whose first two and last two pieces are one cubic each (*not a knot*). With ten samples in a
    /// period, it is within 0.05% of a sine. It overshoots beside a corner that is not marked by a repeated time.
    Cubic,
}

/// The second derivatives of the spline through samples at distinct times.
fn spline(samples: &[(f64, f64)]) -> Vec<f64> {
    let gaps: Vec<f64> = samples.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    let slope = |k: usize| (samples[k + 1].1 - samples[k].1) / gaps[k];
    let inner = match gaps.len() {
        0 | 1 => return vec![0.0; samples.len()],
        2 => return vec![2.0 * (slope(1) - slope(0)) / (gaps[0] + gaps[1]); 3],
        count => count - 1,
    };
    // The slope is continuous at each inner sample. A row has the factors of the curvatures before it, at it and after it.
    let mut rows: Vec<[f64; 3]> =
        gaps.windows(2).map(|pair| [pair[0], 2.0 * (pair[0] + pair[1]), pair[1]]).collect();
    let mut curvatures: Vec<f64> = (0..inner).map(|k| 6.0 * (slope(k + 1) - slope(k))).collect();
    // The outermost curvatures continue the line through their two neighbours.
    let [first, last] = [gaps[0] / gaps[1], gaps[inner] / gaps[inner - 1]];
    rows[0][1] += gaps[0] * (1.0 + first);
    rows[0][2] -= gaps[0] * first;
    rows[inner - 1][1] += gaps[inner] * (1.0 + last);
    rows[inner - 1][0] -= gaps[inner] * last;

    // The rows are diagonally dominant, so elimination needs no pivoting.
    for k in 1..inner {
        let factor = rows[k][0] / rows[k - 1][1];
        rows[k][1] -= factor * rows[k - 1][2];
        curvatures[k] -= factor * curvatures[k - 1];
    }
    for k in (0..inner).rev() {
        curvatures[k] =
            (curvatures[k] - curvatures.get(k + 1).map_or(0.0, |next| rows[k][2] * next)) / rows[k][1];
    }
    let at_start = curvatures[0] + first * (curvatures[0] - curvatures[1]);
    let at_end = curvatures[inner - 1] + last * (curvatures[inner - 1] - curvatures[inner - 2]);
    [&[at_start], &curvatures[..], &[at_end]].concat()
}

impl Interpolation {
    /// Each kind with the word that names it in options.
    pub const NAMED: [(&str, Self); 2] = [("linear", Self::Linear), ("cubic", Self::Cubic)];

    /// The second derivative at each sample `(t, value)`, whose times do not descend. The list is empty for straight lines.
    pub fn curvatures(self, samples: &[(f64, f64)]) -> Vec<f64> {
        match self {
            Self::Linear => Vec::new(),
            Self::Cubic => samples.chunk_by(|earlier, later| earlier.0 < later.0).flat_map(spline).collect(),
        }
    }
}
