//! What a plot shows.

/// Larger values are not drawn, since the range of an axis could overflow.
const LARGEST: f64 = 1e300;

#[derive(Clone, Debug, Default)]
pub(super) struct Curve {
    /// The name in the legend. A curve with an empty label stays out of the legend.
    pub(super) label: String,
    pub(super) points: Vec<(f64, f64)>,
    pub(super) colour: usize,
    /// Whether the points are drawn as rings, in place of a line.
    pub(super) marks: bool,
}

/// One pair of axes with its curves. The axes fit the data. Points that they cannot show are left out: those that are
/// not finite, and on a logarithmic axis those that are not positive.
#[derive(Clone, Debug, Default)]
pub struct Panel {
    /// The caption above the axes; empty for none.
    pub title: String,
    pub(super) x_label: String,
    pub(super) y_label: String,
    /// Whether x, and y, are logarithmic.
    pub(super) log: [bool; 2],
    pub(super) curves: Vec<Curve>,
}

/// Replaces the characters that XML cannot hold: control characters, U+FFFE and U+FFFF.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

impl Panel {
    /// An empty panel. `log` tells whether the x axis, and the y axis, is logarithmic.
    pub fn new(title: &str, x_label: &str, log: [bool; 2]) -> Self {
        Self { title: printable(title), x_label: printable(x_label), log, ..Self::default() }
    }

    /// Sets the text beside the y axis.
    #[must_use]
    pub fn with_y_label(self, y_label: &str) -> Self {
        Self { y_label: printable(y_label), ..self }
    }

    /// Adds a line through the points `(x, y)`, in the next colour. An empty label keeps it out of the legend.
    pub fn line(&mut self, label: &str, points: Vec<(f64, f64)>) {
        let colour = self.curves.iter().filter(|curve| !curve.marks).count();
        self.curves.push(Curve { label: printable(label), points, colour, marks: false });
    }

    /// Adds a ring at each point `(x, y)`, in the colour of the last line.
    pub fn marks(&mut self, points: Vec<(f64, f64)>) {
        let colour = self.curves.last().map_or(0, |curve| curve.colour);
        self.curves.push(Curve { points, colour, marks: true, ..Curve::default() });
    }

    /// A curve's points in the units of the axes, without those that they cannot show.
    pub(super) fn placed(&self, curve: &Curve) -> Vec<(f64, f64)> {
        let scale = |value: f64, log: bool| if log { value.log10() } else { value };
        let points = curve.points.iter().map(|&(x, y)| (scale(x, self.log[0]), scale(y, self.log[1])));
        points.filter(|(x, y)| x.abs() < LARGEST && y.abs() < LARGEST).collect()
    }
}
