//! From the text of a formula to its nodes.

use std::f64::consts::{E, PI};

use dg_runtime::Signal;

use super::node::{FUNCTIONS, Node};
use crate::error::{Error, Result};

/// Limits on a formula's terms and nesting, which bound the recursion of parsing and of evaluating.
pub(super) const MAX_TERMS: usize = 1000;
const MAX_DEPTH: usize = 50;

struct Parser<'a> {
    whole: &'a str,
    rest: &'a str,
    variables: &'a [&'a str],
    terms: usize,
    depth: usize,
}

impl Parser<'_> {
    fn error(&self, reason: impl Into<String>) -> Error {
        let column = self.whole[..self.whole.len() - self.rest.len()].chars().count() + 1;
        Error::Formula { text: self.whole.to_owned(), column, reason: reason.into() }
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    /// Parses operands that are joined by either of two left-associative operators.
    fn chain(&mut self, operators: [char; 2], operand: fn(&mut Self) -> Result<Node>) -> Result<Node> {
        let mut node = operand(self)?;
        while let Some(operator) = operators.into_iter().find(|operator| self.eat(&operator.to_string())) {
            node = Node::binary(operator, node, operand(self)?);
        }
        Ok(node)
    }

    fn sum(&mut self) -> Result<Node> {
        self.chain(['+', '-'], |parser| parser.chain(['*', '/'], Self::power))
    }

    fn power(&mut self) -> Result<Node> {
        self.terms += 1;
        self.depth += 1;
        if self.terms > MAX_TERMS || self.depth > MAX_DEPTH {
            return Err(self.error(format!("a formula may have {MAX_TERMS} terms, nested {MAX_DEPTH} deep")));
        }
        self.signed_power().inspect(|_| self.depth -= 1)
    }

    /// A power binds tighter than the sign before it, so `-t^2` is negative.
    fn signed_power(&mut self) -> Result<Node> {
        if let Some((_, sign)) = [("-", -1.0), ("+", 1.0)].into_iter().find(|(token, _)| self.eat(token)) {
            return Ok(Node::binary('*', Node::Number(sign), self.power()?));
        }
        let base = self.atom()?;
        Ok(if self.eat("^") || self.eat("**") { Node::binary('^', base, self.power()?) } else { base })
    }

    fn atom(&mut self) -> Result<Node> {
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let (value, len) =
                fast_float2::parse_partial(self.rest).map_err(|_| self.error("expected a number"))?;
            self.rest = &self.rest[len..];
            return Ok(Node::Number(value));
        }
        let start = self.rest;
        self.rest = start.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let name = start[..start.len() - self.rest.len()].to_lowercase();
        let mut arguments = Vec::new();
        if self.eat("(") {
            arguments.push(self.sum()?);
            while self.eat(",") {
                arguments.push(self.sum()?);
            }
            if !self.eat(")") {
                return Err(self.error("expected an operator or `)`"));
            }
        }
        let function = FUNCTIONS.iter().position(|&(known, _)| known == name);
        let variable = self.variables.iter().position(|&known| known == name);
        let mut arguments = arguments.into_iter();
        let node = match (&*name, arguments.next(), arguments.next(), arguments.next()) {
            (_, None, ..) if variable.is_some() => variable.map(Node::Variable),
            ("pi", None, ..) => Some(Node::Number(PI)),
            ("e", None, ..) => Some(Node::Number(E)),
            ("", inner, None, _) => inner,
            ("min", Some(a), Some(b), None) => Some(Node::binary('<', a, b)),
            ("max", Some(a), Some(b), None) => Some(Node::binary('>', a, b)),
            (_, Some(time), Some(frequency), None) if frequency.is_constant() => {
                let wavelet = match &*name {
                    "ricker" => Some(Signal::ricker as fn(f64, f64) -> Signal<'static>),
                    "gaussian_derivative" => Some(Signal::gaussian_derivative as _),
                    "harmonic" => Some(Signal::harmonic as _),
                    _ => None,
                };
                wavelet.map(|wavelet| Node::Wavelet(wavelet(frequency.at(0.0)[0], 0.0), Box::new(time)))
            }
            (_, Some(inner), None, _) => function.map(|index| Node::Call(index, Box::new(inner))),
            _ => None,
        };
        node.ok_or_else(|| {
            self.rest = start;
            let names = FUNCTIONS.map(|(name, _)| name).join(", ");
            let variables = self.variables.join(", ");
            self.error(format!("expected a number, {variables}, pi, e, one of {names} of (x), min or max of (x, y), or ricker, gaussian_derivative or harmonic of (x, frequency)"))
        })
    }
}

/// Parses a formula. A `Node::Variable` holds the index of its name in `variables`.
pub(super) fn parse(formula: &str, variables: &[&str]) -> Result<Node> {
    let mut parser = Parser { whole: formula, rest: formula, variables, terms: 0, depth: 0 };
    let node = parser.sum()?;
    if !parser.rest.trim().is_empty() {
        return Err(parser.error("expected an operator; a product needs its `*`"));
    }
    Ok(node)
}
