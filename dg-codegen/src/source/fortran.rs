//! The Fortran back end. `scheme.f90.jinja` has all that is the same for every degree.

use std::collections::BTreeSet;

use dg_exact::Analysis;
use dg_exact::tables::{Table, Tables};

use super::error::Error;
use super::syntax::{Syntax, WIDTH, separated, wrap};
use super::template::Template;
use crate::ir::{Operand, Program};

const SYNTAX: Syntax = Syntax {
    number: |value| format!("{value:?}_dp"),
    parameter: |name, place| place.map_or_else(|| name.to_owned(), |place| format!("{name}({})", place + 1)),
    vector: |name, place| {
        place.map_or_else(|| format!("{name}(i)"), |place| format!("{name}(i, {})", place + 1))
    },
};

const TEMPLATE: Template = Template { text: include_str!("scheme.f90.jinja"), table, kernel };

pub(super) fn module(tables: &Tables, analysis: &Analysis, name: &str) -> Result<String, Error> {
    // No identifier of the template contains this, so it marks the identifiers that start with the module's name.
    const PLACEHOLDER: &str = "xxx";
    let (public, own): (BTreeSet<String>, BTreeSet<String>) =
        words(&TEMPLATE.render(tables, analysis, PLACEHOLDER)?)
            .partition(|word| word.starts_with(PLACEHOLDER));
    let mut named = public.iter().map(|word| word.replacen(PLACEHOLDER, &name.to_lowercase(), 1));
    match named.find(|word| own.contains(word)) {
        Some(word) => Err(Error::TakenName { name: name.to_owned(), word }),
        None => TEMPLATE.render(tables, analysis, name),
    }
}

/// The words of the source outside its comments, in lower case, since Fortran ignores case.
fn words(source: &str) -> impl Iterator<Item = String> {
    let code = source.lines().filter_map(|line| line.split('!').next());
    code.flat_map(|line| line.split(|mark: char| !mark.is_alphanumeric() && mark != '_'))
        .map(str::to_lowercase)
}

/// One statement, on as many lines as it needs.
fn continued(first: String, pieces: Vec<String>, indent: &str) -> String {
    wrap(first, pieces, indent, WIDTH).join(" &\n")
}

fn table(_: &str, name: &str, comment: &str, table: &Table) -> String {
    let shape = format!("{}, {}", table.rows(), table.cols);
    let numbers = separated(table.values.iter().copied().map(SYNTAX.number));
    let rows = numbers.chunks(table.cols).map(|row| continued("   ".to_owned(), row.to_vec(), "     "));
    let lines = [format!("  ! {comment}\n  real(dp), parameter :: {name}({shape}) = reshape([")];
    let lines: Vec<String> =
        lines.into_iter().chain(rows).chain([format!("    ], [{shape}], order=[2, 1])")]).collect();
    lines.join(" &\n")
}

fn kernel(_: &str, name: &str, comment: &str, program: &Program) -> String {
    let Program { parameters, inputs, outputs, .. } = program;
    let names = parameters.iter().map(|operand| operand.name);
    let names =
        ["n"].into_iter().chain(names).chain(inputs.iter().chain(outputs).map(|operand| operand.name));
    let parameters = parameters.iter().map(|Operand { name, items, is_block }| match is_block {
        true => format!("{name}({})", items.len()),
        false => (*name).to_owned(),
    });
    let vector = |Operand { name, items, is_block }: &Operand<_>| match is_block {
        true => format!("{name}(n, {})", items.len()),
        false => format!("{name}(n)"),
    };
    let declare =
        |kind: &str, names: Vec<String>| continued(format!("    {kind} ::"), separated(names), "     ");
    let assignments = SYNTAX.assignments(program);
    let locals: Vec<String> =
        assignments.iter().filter(|own| own.is_local).map(|own| own.target.clone()).collect();
    let mut lines = vec![
        format!("  ! {comment}"),
        format!("  pure subroutine {name}({})", names.collect::<Vec<_>>().join(", ")),
        "    integer, intent(in) :: n".to_owned(),
        declare("real(dp), intent(in)", parameters.chain(inputs.iter().map(vector)).collect()),
        declare("real(dp), intent(out)", outputs.iter().map(vector).collect()),
    ];
    lines.extend((!locals.is_empty()).then(|| declare("real(dp)", locals)));
    lines.extend(["    integer :: i", "", "    do i = 1, n"].map(str::to_owned));
    lines.extend(
        assignments.into_iter().map(|own| continued(format!("      {} =", own.target), own.terms, "       ")),
    );
    lines.extend(["    end do".to_owned(), format!("  end subroutine {name}")]);
    lines.join("\n")
}
