//! What is proved of a scheme, as the lines of a comment.

use dg_exact::{Analysis, LeadingTerm};

use super::syntax::wrap;

/// The width of the text, which leaves a few columns for the language's comment marks.
const WIDTH: usize = 96;

pub(super) fn lines(analysis: &Analysis) -> Vec<String> {
    let answer = |proved: bool| if proved { "yes" } else { "no" };
    let series = |LeadingTerm { coefficient, power, .. }: &LeadingTerm| {
        format!("{coefficient} (omega dt)^{power} + ..")
    };
    let mut facts = vec![
        ("order at slab ends", analysis.order.to_string()),
        ("A-stable", format!("{}: no oscillator grows, at any step", answer(analysis.a_stable))),
        ("removes the highest modes", answer(analysis.l_stable).to_owned()),
        (
            "gains no energy",
            format!("{}, for symmetric semidefinite matrices", answer(analysis.energy_stable)),
        ),
        ("amplitude lost in a slab", series(&analysis.dissipation)),
        ("relative period error", series(&analysis.period_error)),
    ];
    facts.extend(
        analysis.stability_function.iter().map(|function| ("stability function", function.to_string())),
    );
    let column = facts.iter().map(|(title, _)| title.len()).max().unwrap_or(0) + 1;
    let indent = " ".repeat(column);
    let paragraph =
        |(title, text): &(&str, String)| wrap(format!("{title:column$}"), text.split(' '), &indent, WIDTH);
    facts.iter().flat_map(paragraph).collect()
}
