//! The operands of a kernel.

use faer::{MatMut, MatRef};

use crate::simd::InstructionSet;
use crate::vectors::{column, columns_mut};

/// A kernel's operands, with a row for each unknown and a contiguous column for each vector. The inputs may be spread
/// over several matrices (blocks), and so may the outputs.
#[derive(Debug)]
pub struct Arguments<'a> {
    pub(super) parameters: &'a [f64],
    pub(super) inputs: Inputs<'a>,
    pub(super) outputs: Outputs<'a>,
    pub(super) instructions: InstructionSet,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Inputs<'a>([MatRef<'a, f64>; 3]);

#[derive(Debug)]
pub(super) struct Outputs<'a>([MatMut<'a, f64>; 2]);

impl<'a> Arguments<'a> {
    /// The operands from one block of inputs and one of outputs, which must have the same rows.
    #[inline]
    pub fn new(parameters: &'a [f64], input: MatRef<'a, f64>, output: MatMut<'a, f64>) -> Self {
        let no_input = input.subcols(0, 0);
        let (no_output, output) = output.split_at_col_mut(0);
        Self::of_blocks(parameters, [input, no_input, no_input], [output, no_output])
    }

    #[inline]
    pub(crate) fn of_blocks(
        parameters: &'a [f64],
        inputs: [MatRef<'a, f64>; 3],
        outputs: [MatMut<'a, f64>; 2],
    ) -> Self {
        let instructions = InstructionSet::widest();
        Self { parameters, inputs: Inputs(inputs), outputs: Outputs(outputs), instructions }
    }

    /// Selects the instruction set for the kernel, which by default is the processor's widest.
    pub fn with_instructions(self, instructions: InstructionSet) -> Self {
        Self { instructions, ..self }
    }
}

impl<'a> Inputs<'a> {
    #[inline]
    pub(super) fn rows(&self) -> usize {
        self.0[0].nrows()
    }

    /// Lists the input vectors of all blocks at the start of `vectors`.
    #[inline(always)]
    pub(super) fn list(self, vectors: &mut [&'a [f64]]) {
        let mut places = vectors.iter_mut();
        for block in self.0 {
            for (index, place) in (0..block.ncols()).zip(&mut places) {
                *place = column(block, index);
            }
        }
    }
}

impl<'a> Outputs<'a> {
    /// Lists the output vectors of all blocks at the start of `vectors`.
    #[inline(always)]
    pub(super) fn list(self, vectors: &mut [&'a mut [f64]]) {
        let mut places = vectors.iter_mut();
        for block in self.0 {
            for (vector, place) in columns_mut(block).zip(&mut places) {
                *place = vector;
            }
        }
    }
}
