//! Statements in infix notation. C, Fortran and the IR listing differ only in how they spell numbers and operands.

use crate::ir::{Factor, Operand, Parameter, Program, Sum, Value};

/// The line width of generated code. Fortran allows 132.
pub(super) const WIDTH: usize = 100;

/// How a language spells the parts of a statement. `place` is an item's index in its block, counted from 0.
pub(super) struct Syntax {
    pub(super) number: fn(value: f64) -> String,
    pub(super) parameter: fn(name: &str, place: Option<usize>) -> String,
    /// Spells a vector's entry for the current unknown.
    pub(super) vector: fn(name: &str, place: Option<usize>) -> String,
}

/// `name`, or `name[place]` for an item of a block.
pub(super) fn indexed(name: &str, place: Option<usize>) -> String {
    place.map_or_else(|| name.to_owned(), |place| format!("{name}[{place}]"))
}

/// `target = terms`, where each term after the first starts with its sign.
pub(super) struct Assignment {
    pub(super) target: String,
    /// Whether the target is a local variable, and so needs a declaration.
    pub(super) is_local: bool,
    pub(super) terms: Vec<String>,
}

/// Each item of the operands, with its operand's name and, if that is a block, its index in it.
fn places<T: Copy>(operands: &[Operand<T>]) -> impl Iterator<Item = (T, &'static str, Option<usize>)> {
    operands.iter().flat_map(|operand| {
        let items = operand.items.iter().enumerate();
        items.map(|(place, &item)| (item, operand.name, operand.is_block.then_some(place)))
    })
}

impl Syntax {
    /// The program as assignments. An output value is assigned directly to its operand, and later statements read it
    /// there.
    pub(super) fn assignments(&self, program: &Program) -> Vec<Assignment> {
        let statements = program.statements.iter().map(|(target, sum)| Assignment {
            target: self.value(program, *target),
            is_local: self.operand(program, *target).is_none(),
            terms: self.terms(program, sum),
        });
        let copies = places(&program.outputs).filter_map(|(value, name, place)| {
            let target = (self.vector)(name, place);
            let source = self.value(program, value);
            (target != source).then(|| Assignment { target, is_local: false, terms: vec![source] })
        });
        statements.chain(copies).collect()
    }

    fn operand(&self, program: &Program, value: Value) -> Option<String> {
        let mut all = places(&program.inputs).chain(places(&program.outputs));
        all.find(|&(own, ..)| own == value).map(|(_, name, place)| (self.vector)(name, place))
    }

    fn value(&self, program: &Program, value: Value) -> String {
        self.operand(program, value).unwrap_or_else(|| program.value_name(value).to_owned())
    }

    fn parameter(&self, program: &Program, parameter: Parameter) -> String {
        let found = places(&program.parameters).find(|&(own, ..)| own == parameter);
        found.map(|(_, name, place)| (self.parameter)(name, place)).expect("each parameter is in an operand")
    }

    fn terms(&self, program: &Program, sum: &Sum) -> Vec<String> {
        let term = |(index, &(factor, value)): (usize, &(Factor, Value))| {
            let (is_negative, by) = match factor {
                Factor::One => (false, None),
                Factor::MinusOne => (true, None),
                Factor::Constant(constant) => (constant < 0.0, Some((self.number)(constant.abs()))),
                Factor::Parameter(parameter) => (false, Some(self.parameter(program, parameter))),
                Factor::Value(other) => (false, Some(self.value(program, other))),
                Factor::MinusValue(other) => (true, Some(self.value(program, other))),
            };
            let sign = match (index, is_negative) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => "+ ",
                (_, true) => "- ",
            };
            let by = by.map(|by| by + " * ").unwrap_or_default();
            format!("{sign}{by}{}", self.value(program, value))
        };
        sum.terms.iter().enumerate().map(term).collect()
    }
}

/// Wraps the pieces into lines. The first line starts with `first`, and the others with `indent`. No piece is broken.
pub(super) fn wrap(
    first: String,
    pieces: impl IntoIterator<Item = impl AsRef<str>>,
    indent: &str,
    width: usize,
) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = first;
    for piece in pieces {
        let piece = piece.as_ref();
        if line.len() + 1 + piece.len() > width && line.len() > indent.len() {
            lines.push(std::mem::replace(&mut line, indent.to_owned()));
        }
        if !line.ends_with(['(', '{', '[']) {
            line.push(' ');
        }
        line += piece;
    }
    lines.push(line);
    lines
}

/// The items, with a comma after all but the last.
pub(super) fn separated(items: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut items: Vec<String> = items.into_iter().collect();
    items.iter_mut().rev().skip(1).for_each(|item| item.push(','));
    items
}
