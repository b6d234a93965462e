//! The C back end. `scheme.h.jinja` has all that is the same for every degree.

use dg_exact::Analysis;
use dg_exact::tables::{Table, Tables};

use super::error::Error;
use super::syntax::{Assignment, Syntax, WIDTH, indexed, separated, wrap};
use super::template::Template;
use crate::ir::Program;

const SYNTAX: Syntax = Syntax {
    number: |value| format!("{value:?}"),
    parameter: indexed,
    vector: |name, place| match place {
        None | Some(0) => format!("{name}[i]"),
        Some(1) => format!("{name}[n + i]"),
        Some(place) => format!("{name}[{place} * n + i]"),
    },
};

pub(super) fn header(tables: &Tables, analysis: &Analysis, name: &str) -> Result<String, Error> {
    Template { text: include_str!("scheme.h.jinja"), table, kernel }.render(tables, analysis, name)
}

fn table(prefix: &str, name: &str, comment: &str, table: &Table) -> String {
    let mut lines = vec![
        format!("/* {comment} */"),
        format!("static const double {prefix}_{name}[{}][{}] = {{", table.rows(), table.cols),
    ];
    for row in table.values.chunks(table.cols) {
        let numbers = separated(row.iter().copied().map(SYNTAX.number));
        lines.push(wrap("    {".to_owned(), numbers, "    ", WIDTH).join("\n") + "},");
    }
    lines.push("};".to_owned());
    lines.join("\n")
}

fn kernel(prefix: &str, name: &str, comment: &str, program: &Program) -> String {
    let parameters = program.parameters.iter().map(|operand| match operand.is_block {
        true => format!("const double *{}", operand.name),
        false => format!("double {}", operand.name),
    });
    let inputs = program.inputs.iter().map(|operand| format!("const double *{}", operand.name));
    let outputs = program.outputs.iter().map(|operand| format!("double *{}", operand.name));
    let arguments =
        separated(["size_t n".to_owned()].into_iter().chain(parameters).chain(inputs).chain(outputs));
    let mut lines = vec![
        format!("/* {comment} */"),
        wrap(format!("static inline void {prefix}_{name}("), arguments, "       ", WIDTH).join("\n") + ")",
        "{".to_owned(),
        "    for (size_t i = 0; i < n; ++i) {".to_owned(),
    ];
    for Assignment { target, is_local, terms } in SYNTAX.assignments(program) {
        let declaration = if is_local { "const double " } else { "" };
        lines.push(
            wrap(format!("        {declaration}{target} ="), terms, "           ", WIDTH).join("\n") + ";",
        );
    }
    lines.extend(["    }", "}"].map(str::to_owned));
    lines.join("\n")
}
