//! The kernel IR. Every kernel is linear in its inputs, so a list of named sums says it all.
//! The sums fold factors 0, 1 and -1 as they are built. Nothing here knows of Rust.

/// A value of one unknown: an input, or the result of an earlier statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Value(usize);

/// A number that is the same for all unknowns and known only at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Parameter(usize);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Factor {
    One,
    MinusOne,
    Constant(f64),
    Parameter(Parameter),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sum {
    /// A term without a product comes first, where it starts the chain of multiply-adds for free.
    pub(crate) terms: Vec<(Factor, Value)>,
}

impl Sum {
    pub(crate) fn of(value: Value) -> Self {
        Self::default().plus(1.0, value)
    }

    pub(crate) fn dot(factors: &[f64], values: &[Value]) -> Self {
        factors.iter().zip(values).fold(Self::default(), |sum, (&factor, &value)| sum.plus(factor, value))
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
}

/// A straight-line program that maps the inputs of one unknown to its outputs.
#[derive(Debug)]
pub(crate) struct Kernel {
    /// The variant of the runtime's `Kernel` that this implements.
    pub(crate) name: &'static str,
    pub(crate) parameters: Vec<String>,
    /// The name of each value.
    names: Vec<String>,
    pub(crate) inputs: Vec<Value>,
    pub(crate) statements: Vec<(Value, Sum)>,
    pub(crate) outputs: Vec<Value>,
}

impl Kernel {
    pub(crate) fn new(name: &'static str) -> Self {
        Self { name, parameters: vec![], names: vec![], inputs: vec![], statements: vec![], outputs: vec![] }
    }

    pub(crate) fn parameter(&mut self, name: impl Into<String>) -> Parameter {
        self.parameters.push(name.into());
        Parameter(self.parameters.len() - 1)
    }

    fn value(&mut self, name: String) -> Value {
        self.names.push(name);
        Value(self.names.len() - 1)
    }

    pub(crate) fn input(&mut self, name: impl Into<String>) -> Value {
        let value = self.value(name.into());
        self.inputs.push(value);
        value
    }

    /// The inputs `stem0`, `stem1`, ..
    pub(crate) fn input_block(&mut self, stem: &str, count: usize) -> Vec<Value> {
        (0..count).map(|k| self.input(format!("{stem}{k}"))).collect()
    }

    /// A sum that is only a copy makes no statement.
    pub(crate) fn define(&mut self, name: impl Into<String>, sum: Sum) -> Value {
        if let [(Factor::One, value)] = sum.terms[..] {
            return value;
        }
        let value = self.value(name.into());
        self.statements.push((value, sum));
        value
    }

    pub(crate) fn output(&mut self, name: impl Into<String>, sum: Sum) {
        let value = self.define(name, sum);
        self.outputs.push(value);
    }

    pub(crate) fn is_used(&self, value: Value) -> bool {
        self.outputs.contains(&value)
            || self.statements.iter().any(|(_, sum)| sum.terms.iter().any(|term| term.1 == value))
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

    pub(crate) fn value_name(&self, value: Value) -> &str {
        &self.names[value.0]
    }

    pub(crate) fn parameter_name(&self, parameter: Parameter) -> &str {
        &self.parameters[parameter.0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_drop_zeros_and_multiply_by_no_unit() {
        let x = Kernel::new("Test").input_block("x", 4);
        let sum = Sum::dot(&[0.5, 0.0, -1.0, 1.0], &x);
        assert_eq!(sum.terms, [(Factor::One, x[3]), (Factor::Constant(0.5), x[0]), (Factor::MinusOne, x[2])]);
    }

    #[test]
    fn copies_and_unused_chains_leave_no_statement() {
        let mut kernel = Kernel::new("Test");
        let x = kernel.input("x");
        let y = kernel.define("y", Sum::dot(&[2.0], &[x]));
        kernel.define("z", Sum::dot(&[2.0], &[y]));
        kernel.output("copy", Sum::of(x));
        let kernel = kernel.pruned();
        assert_eq!((kernel.statements.len(), kernel.outputs), (0, vec![x]));
    }
}
