//! Time matrices as text, LaTeX, JSON and source code.

use std::fmt;
use std::str::FromStr;

use num_traits::Signed;
use serde_json::{Map, Value, json};

use crate::method::named_enum;
use crate::{MethodError, TimeMatrices, TimeMatrix};

named_enum! {
    /// A way to print time matrices. All show the unit slab, and state each matrix's power of `dt`.
    Format, "format" {
        /// Aligned fractions.
        #[default]
        Text = "text",
        /// An object with a key for each matrix, holding rows of strings such as `"-1/6"`.
        Json = "json",
        /// An `align*` environment, for amsmath.
        Latex = "latex",
        /// A script for MATLAB or Octave, in doubles.
        Matlab = "matlab",
        /// A module with lists of exact `Fraction`s.
        Python = "python",
        /// A header with arrays of doubles.
        C = "c",
    }
}

impl TimeMatrix {
    /// One line for each row, with the columns aligned on the right.
    fn aligned(&self, cell: impl Fn(usize, usize) -> String, [open, between, close]: [&str; 3]) -> String {
        let range = || 0..self.size();
        let cells: Vec<Vec<String>> = range().map(|i| range().map(|j| cell(i, j)).collect()).collect();
        let widths: Vec<usize> =
            range().map(|j| cells.iter().map(|row| row[j].len()).fold(0, usize::max)).collect();
        let line = |row: &Vec<String>| {
            let padded: Vec<String> = row.iter().zip(&widths).map(|(c, &w)| format!("{c:>w$}")).collect();
            format!("{open}{}{close}\n", padded.join(between))
        };
        cells.iter().map(line).collect()
    }

    /// An expression whose value in doubles is the correctly rounded entry.
    fn double(&self, i: usize, j: usize, point: &str) -> String {
        let x = self.entry(i, j);
        if x.numer().bits().max(x.denom().bits()) > u64::from(f64::MANTISSA_DIGITS) {
            format!("{:e}", self.rounded(i, j))
        } else if x.is_integer() {
            format!("{x}{point}")
        } else {
            format!("{}{point}/{}{point}", x.numer(), x.denom())
        }
    }

    fn latex(&self) -> String {
        let cell = |i, j| match self.entry(i, j) {
            x if x.is_integer() => x.to_string(),
            x => format!(
                "{}\\frac{{{}}}{{{}}}",
                if x.is_negative() { "-" } else { "" },
                x.numer().abs(),
                x.denom()
            ),
        };
        let factor = match self.dt_power() {
            0 => String::new(),
            1 => "\\Delta t ".to_owned(),
            power => format!("\\Delta t^{{{power}}} "),
        };
        let (letter, index) = self.name().split_at(1);
        // `bmatrix` stops at ten columns.
        let columns = "r".repeat(self.size());
        let rows = self.aligned(cell, ["  ", " & ", " \\\\"]);
        format!(
            "{letter}_{index} &= {factor}\\left[\\begin{{array}}{{{columns}}}\n{rows}\\end{{array}}\\right]"
        )
    }

    fn matlab(&self) -> String {
        let rows = self.aligned(|i, j| self.double(i, j, ""), ["  ", ", ", ";"]);
        format!("{0} = [\n{rows}];\n{0}_dt_power = {1};\n", self.name(), self.dt_power())
    }

    fn python(&self) -> String {
        let cell = |i, j| format!("F({}, {})", self.entry(i, j).numer(), self.entry(i, j).denom());
        let rows = self.aligned(cell, ["    [", ", ", "],"]);
        format!("{0} = [\n{rows}]\n{0}_DT_POWER = {1}\n", self.name(), self.dt_power())
    }

    fn c(&self) -> String {
        let name = self.name();
        let n = self.size();
        let power = self.dt_power();
        let rows = self.aligned(|i, j| self.double(i, j, ".0"), ["    {", ", ", "},"]);
        format!(
            "static const double {name}[{n}][{n}] = {{\n{rows}}};\nenum {{ {name}_DT_POWER = {power} }};\n"
        )
    }
}

/// Aligned fractions, under the name and the power of `dt`.
impl fmt::Display for TimeMatrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let factor = match self.dt_power() {
            0 => String::new(),
            1 => " dt *".to_owned(),
            power => format!(" dt^{power} *"),
        };
        let rows = self.aligned(|i, j| self.entry(i, j).to_string(), ["  [ ", "  ", " ]"]);
        write!(f, "{} ={factor}\n{rows}", self.name())
    }
}

impl TimeMatrices {
    /// All the matrices, in one format.
    pub fn render(&self, format: Format) -> String {
        let title = format!(
            "{}, {} basis; row = test function, column = trial function",
            self.method,
            self.method.basis()
        );
        let scaling = "Unit slab: multiply each matrix by dt to its power.";
        let all = |one: fn(&TimeMatrix) -> String, between: &str| {
            self.iter().map(one).collect::<Vec<_>>().join(between)
        };
        match format {
            Format::Text => format!("{title}\n\n{}", all(TimeMatrix::to_string, "\n")),
            Format::Json => format!("{:#}\n", self.json()),
            Format::Latex => format!(
                "% {title}\n\\begin{{align*}}\n{}\n\\end{{align*}}\n",
                all(TimeMatrix::latex, " \\\\\n")
            ),
            Format::Matlab => format!("% {title}\n% {scaling}\n\n{}", all(TimeMatrix::matlab, "\n")),
            Format::Python => format!(
                "# {title}\n# {scaling}\nfrom fractions import Fraction as F\n\n{}",
                all(TimeMatrix::python, "\n")
            ),
            Format::C => format!("/* {title}\n   {scaling} */\n\n{}", all(TimeMatrix::c, "\n")),
        }
    }

    fn json(&self) -> Value {
        let powers: Map<String, Value> =
            self.iter().map(|m| (m.name().to_owned(), m.dt_power().into())).collect();
        let mut object = json!({
            "scheme": self.method.family().to_string(),
            "r": self.method.degree(),
            "basis": self.method.basis().to_string(),
            "quadrature": self.method.quadrature().to_string(),
            "dt_power": powers,
        });
        for m in self.iter() {
            let row = |i| (0..m.size()).map(|j| m.entry(i, j).to_string()).collect::<Value>();
            object[m.name()] = (0..m.size()).map(row).collect();
        }
        object
    }
}
