//! The keyword `solver`: a built-in one by its name, or the user's callable.

use dg_response::{BuiltinSolver, Question};
use dg_runtime::solver::{Factors, Iterative, Request, Solver};
use dg_runtime::{Error, Weights};
use numpy::ToPyArray;
use pyo3::prelude::*;

use crate::callbacks::{Callbacks, FAILED, write};
use crate::errors::{Result, chosen};
use crate::system::System;

const BUILTIN: [(&str, Option<BuiltinSolver>); 3] = [
    ("builtin", None),
    ("direct", Some(BuiltinSolver::Direct)),
    ("iterative", Some(BuiltinSolver::Iterative)),
];

#[derive(FromPyObject)]
pub(crate) enum Choice {
    Name(String),
    /// It takes a system and the weights of its matrices as `(re, im)`, and returns a solve. _operators.py makes it.
    Callable(Py<PyAny>),
}

struct Callable {
    prepare: Py<PyAny>,
    callbacks: Callbacks,
}

/// A function for each shift, from a right-hand side to a solution. Both have the real parts before any imaginary ones.
struct Solves {
    functions: Vec<Py<PyAny>>,
    callbacks: Callbacks,
}

impl Choice {
    pub(crate) fn apply(self, question: Question, callbacks: &Callbacks) -> Result<Question> {
        Ok(match self {
            Self::Name(name) => {
                chosen("solver", &name, &BUILTIN)?.into_iter().fold(question, Question::builtin_solver)
            }
            // The user's solves may stop at any tolerance, so an iteration of ours makes them exact.
            Self::Callable(prepare) => question
                .solver(Iterative::preconditioned_by(Callable { prepare, callbacks: callbacks.clone() })),
        })
    }
}

fn failed() -> Error {
    Error::Callback(FAILED.into())
}

impl Solver for Callable {
    fn factor(&mut self, request: &Request<'_>) -> dg_runtime::Result<Box<dyn Factors>> {
        let system = request.system();
        let functions = request.shifts().iter().map(|shift| {
            let weights =
                Weights { mass: shift.mass(), damping: shift.damping(), stiffness: shift.stiffness() };
            let parts = system.stored_weights(weights).map(|weight| (weight.re, weight.im));
            self.callbacks
                .call(|py| self.prepare.call1(py, (System(system.clone()), parts)))
                .ok_or_else(failed)
        });
        Ok(Box::new(Solves {
            functions: functions.collect::<dg_runtime::Result<_>>()?,
            callbacks: self.callbacks.clone(),
        }))
    }

    fn max_threads(&self) -> usize {
        1
    }

    fn needs_entries(&self) -> bool {
        false
    }
}

impl Factors for Solves {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> dg_runtime::Result<()> {
        let solve = |py: Python<'_>| write(&self.functions[index].bind(py).call1((x.to_pyarray(py),))?, x);
        self.callbacks.call(solve).ok_or_else(failed)
    }

    fn description(&self) -> String {
        "BiCGStab with your solver".to_owned()
    }
}
