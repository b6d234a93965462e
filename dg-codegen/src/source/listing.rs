//! The IR as text, with what each kernel costs for one unknown.

use dg_exact::tables::Tables;

use super::syntax::{Syntax, WIDTH, indexed, wrap};
use crate::ir::{Factor, Operand, Program, items};
use crate::kernel::Kernel;
use crate::lower;

const SYNTAX: Syntax = Syntax { number: |value| format!("{value:?}"), parameter: indexed, vector: indexed };

const COLUMNS: [&str; 5] = ["reads", "writes", "multiplications", "additions", "fused"];

/// The program's operation counts, in the order of `COLUMNS`. With fused multiply-adds each term is one instruction,
/// except a first term with the factor 1.
fn counts(program: &Program) -> [usize; COLUMNS.len()] {
    let sums = || program.statements.iter().map(|(_, sum)| &sum.terms);
    let terms = sums().flatten().count();
    let products = sums().flatten().filter(|term| !matches!(term.0, Factor::One | Factor::MinusOne)).count();
    let copies = sums().filter(|terms| matches!(terms[..], [(Factor::One, _), ..])).count();
    let reads = items(&program.inputs).filter(|&input| program.is_used(input)).count();
    [reads, items(&program.outputs).count(), products, terms - sums().count(), terms - copies]
}

fn operands<T>(operands: &[Operand<T>]) -> String {
    let shown = |operand: &Operand<T>| indexed(operand.name, operand.is_block.then_some(operand.items.len()));
    operands.iter().map(shown).collect::<Vec<_>>().join(", ")
}

fn row<T: std::fmt::Display>(title: &str, cells: [T; COLUMNS.len()]) -> String {
    let cells = cells.iter().zip(COLUMNS).map(|(cell, column)| format!("  {cell:>0$}", column.len()));
    format!("# {title:22}{}", cells.collect::<String>())
}

pub(super) fn listing(tables: &Tables, name: &str) -> String {
    let programs = Kernel::ALL.map(|kernel| (kernel, lower::program(kernel, tables)));
    let mut lines = vec![
        format!("# {name}: the kernels of {}.", tables.method),
        "# A kernel is [scalars] inputs -> outputs. x[3] is a block of three vectors, and h is dt."
            .to_owned(),
        "# The counts are for one unknown. `fused` counts instructions, with fused multiply-adds.".to_owned(),
        "#".to_owned(),
        row("kernel", COLUMNS),
    ];
    lines.extend(programs.iter().map(|(kernel, program)| row(&format!("{kernel:?}"), counts(program))));
    for (kernel, program) in &programs {
        let Program { parameters, inputs, outputs, .. } = program;
        lines.push(String::new());
        lines.push(format!("# {}", kernel.purpose()));
        lines.push(format!(
            "{kernel:?} [{}] {} -> {}",
            operands(parameters),
            operands(inputs),
            operands(outputs)
        ));
        for assignment in SYNTAX.assignments(program) {
            lines.extend(wrap(format!("    {} =", assignment.target), assignment.terms, "       ", WIDTH));
        }
    }
    lines.join("\n") + "\n"
}
