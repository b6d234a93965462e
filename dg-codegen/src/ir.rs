//! The kernel IR: a list of named sums of products, which is evaluated for each of the model's unknowns alike. Factors
//! 0, 1 and -1 are simplified away as the sums are built. The IR is independent of the target language.

/// A variable of a program, with one number for each unknown: an input, or the result of an earlier statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value(usize);

impl Value {
    /// The value's index, which is below its program's [`value_count`](Program::value_count).
    #[inline]
    pub fn index(self) -> usize {
        self.0
    }
}

/// A number that is the same for all unknowns and known only at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameter(usize);

impl Parameter {
    /// The parameter's index among the program's parameters.
    #[inline]
    pub fn index(self) -> usize {
        self.0
    }
}

/// What a term multiplies its value by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Factor {
    /// The factor 1, which needs no multiplication.
    One,
    /// The factor -1, which makes the term a plain subtraction.
    MinusOne,
    /// A constant of the scheme's tables, other than 0, 1 and -1.
    Constant(f64),
    /// A scalar that is passed to the kernel at run time, such as the step.
    Parameter(Parameter),
    /// A second variable of the program, so that the term is an entrywise product of two vectors.
    Value(Value),
    /// The negative of a second variable of the program.
    MinusValue(Value),
}

/// The right side of a statement.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sum {
    /// The terms. Any with the factor 1 come first, since starting a chain of multiply-adds with one costs nothing.
    pub terms: Vec<(Factor, Value)>,
}

impl Sum {
    pub(crate) fn of(value: Value) -> Self {
        Self::default().plus(1.0, value)
    }

    pub(crate) fn dot(factors: &[f64], values: &[Value]) -> Self {
        factors.iter().zip(values).fold(Self::default(), |sum, (&factor, &value)| sum.plus(factor, value))
    }

    /// The dot product, summed from the last term, so that it can start early if the last values are computed first.
    pub(crate) fn dot_from_last(factors: &[f64], values: &[Value]) -> Self {
        factors.iter().zip(values).rfold(Self::default(), |sum, (&factor, &value)| sum.plus(factor, value))
    }

    pub(crate) fn plus(mut self, factor: f64, value: Value) -> Self {
        match factor {
            0.0 => {}
            1.0 => {
                let ones = self.terms.iter().take_while(|term| term.0 == Factor::One).count();
                self.terms.insert(ones, (Factor::One, value));
            }
            -1.0 => self.terms.push((Factor::MinusOne, value)),
            _ => self.terms.push((Factor::Constant(factor), value)),
        }
        self
    }

    pub(crate) fn plus_scaled(mut self, parameter: Parameter, value: Value) -> Self {
        self.terms.push((Factor::Parameter(parameter), value));
        self
    }

    pub(crate) fn plus_product(mut self, factor: Value, value: Value) -> Self {
        self.terms.push((Factor::Value(factor), value));
        self
    }

    pub(crate) fn minus_product(mut self, factor: Value, value: Value) -> Self {
        self.terms.push((Factor::MinusValue(factor), value));
        self
    }

    fn reads(&self, value: Value) -> bool {
        let factors = [Factor::Value(value), Factor::MinusValue(value)];
        self.terms.iter().any(|(factor, own)| *own == value || factors.contains(factor))
    }
}

/// An argument of a program: one item, or a block of items that are counted from 0.
#[derive(Clone, Debug)]
pub struct Operand<T> {
    /// The operand's name, which is a valid identifier in every back end.
    pub name: &'static str,
    /// The operand's parameters or values.
    pub items: Vec<T>,
    /// Whether the operand is indexed as a block. A block may have a single item too.
    pub is_block: bool,
}

/// The items of all operands, in their order.
pub fn items<T: Copy>(operands: &[Operand<T>]) -> impl Iterator<Item = T> + Clone {
    operands.iter().flat_map(|operand| &operand.items).copied()
}

/// A straight-line program that maps the inputs of one unknown to its outputs.
#[derive(Debug, Default)]
pub struct Program {
    /// The run-time numbers that the program takes.
    pub parameters: Vec<Operand<Parameter>>,
    /// The vectors that the program reads.
    pub inputs: Vec<Operand<Value>>,
    /// The statements in their order, each of which defines a new value.
    pub statements: Vec<(Value, Sum)>,
    /// The vectors that the program writes.
    pub outputs: Vec<Operand<Value>>,
    parameter_names: Vec<String>,
    value_names: Vec<String>,
}

impl Program {
    fn new_parameter(&mut self, name: String) -> Parameter {
        self.parameter_names.push(name);
        Parameter(self.parameter_names.len() - 1)
    }

    fn new_value(&mut self, name: String) -> Value {
        self.value_names.push(name);
        Value(self.value_names.len() - 1)
    }

    pub(crate) fn parameter(&mut self, name: &'static str) -> Parameter {
        let parameter = self.new_parameter(name.to_owned());
        self.parameters.push(Operand { name, items: vec![parameter], is_block: false });
        parameter
    }

    /// Adds a block of parameters `name0`, `name1`, ..
    pub(crate) fn parameter_block(&mut self, name: &'static str, count: usize) -> Vec<Parameter> {
        let items: Vec<Parameter> = (0..count).map(|k| self.new_parameter(format!("{name}{k}"))).collect();
        self.parameters.push(Operand { name, items: items.clone(), is_block: true });
        items
    }

    pub(crate) fn input(&mut self, name: &'static str) -> Value {
        let value = self.new_value(name.to_owned());
        self.inputs.push(Operand { name, items: vec![value], is_block: false });
        value
    }

    /// Adds a block of inputs `name0`, `name1`, ..
    pub(crate) fn input_block(&mut self, name: &'static str, count: usize) -> Vec<Value> {
        let items: Vec<Value> = (0..count).map(|k| self.new_value(format!("{name}{k}"))).collect();
        self.inputs.push(Operand { name, items: items.clone(), is_block: true });
        items
    }

    /// Adds the statement `name = sum`, and returns its value. A sum that is only a copy makes no statement.
    pub(crate) fn define(&mut self, name: impl Into<String>, sum: Sum) -> Value {
        if let [(Factor::One, value)] = sum.terms[..] {
            return value;
        }
        let value = self.new_value(name.into());
        self.statements.push((value, sum));
        value
    }

    pub(crate) fn output(&mut self, name: &'static str, sum: Sum) {
        let value = self.define(name, sum);
        self.outputs.push(Operand { name, items: vec![value], is_block: false });
    }

    pub(crate) fn output_block(&mut self, name: &'static str, items: Vec<Value>) {
        self.outputs.push(Operand { name, items, is_block: true });
    }

    /// Whether the value is an output, or is read by a statement.
    pub fn is_used(&self, value: Value) -> bool {
        items(&self.outputs).any(|output| output == value)
            || self.statements.iter().any(|(_, sum)| sum.reads(value))
    }

    /// Drops the statements that no output needs.
    pub(crate) fn pruned(mut self) -> Self {
        for index in (0..self.statements.len()).rev() {
            if !self.is_used(self.statements[index].0) {
                self.statements.remove(index);
            }
        }
        self
    }

    /// The number of values, of inputs and statements together.
    pub fn value_count(&self) -> usize {
        self.value_names.len()
    }

    /// The value's name, which no other value or parameter of the program has.
    pub fn value_name(&self, value: Value) -> &str {
        &self.value_names[value.0]
    }

    /// The parameter's name, which no other value or parameter of the program has.
    pub fn parameter_name(&self, parameter: Parameter) -> &str {
        &self.parameter_names[parameter.0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_drop_zeros_and_multiply_by_no_unit() {
        let x = Program::default().input_block("x", 4);
        let sum = Sum::dot(&[0.5, 0.0, -1.0, 1.0], &x);
        assert_eq!(sum.terms, [(Factor::One, x[3]), (Factor::Constant(0.5), x[0]), (Factor::MinusOne, x[2])]);
    }

    #[test]
    fn copies_and_unused_chains_leave_no_statement() {
        let mut program = Program::default();
        let x = program.input("x");
        let y = program.define("y", Sum::dot(&[2.0], &[x]));
        program.define("z", Sum::dot(&[2.0], &[y]));
        program.output("copy", Sum::of(x));
        let program = program.pruned();
        assert_eq!((program.statements.len(), items(&program.outputs).collect()), (0, vec![x]));
    }
}
