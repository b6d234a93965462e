//! Lists of unknowns on the command line, which count from 1.

use anyhow::{Context, Result, ensure};
use dg_io::Label;

/// The indices, from 0, of a list such as `1,5,9-12`, or `40:2,41:UZ,42:*` by node and dof.
pub(crate) fn unknowns(list: &str, size: usize, labels: Option<&[Label]>) -> Result<Vec<usize>> {
    let mut chosen = Vec::new();
    for item in list.split(',').map(str::trim) {
        if item.contains(':') {
            let advice = || format!("`{item}` names a node, but the files give none: pass --dof-map");
            chosen.extend(by_node(item, labels.with_context(advice)?)?);
            continue;
        }
        let number = |word: &str| {
            let number: usize = word
                .trim()
                .parse()
                .ok()
                .with_context(|| format!("`{item}` is no number, range (9-12) or node and dof (40:2)"))?;
            ensure!(
                (1..=size).contains(&number),
                "there is no unknown {number}: they count from 1 to {size}"
            );
            Ok(number - 1)
        };
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let first = number(first)?;
        let last = number(last)?;
        ensure!(first <= last, "the range `{item}` runs backwards");
        chosen.extend(first..=last);
    }
    Ok(chosen)
}

fn by_node(item: &str, labels: &[Label]) -> Result<Vec<usize>> {
    let pattern = Label::parse(&item.replace('*', "1"))
        .with_context(|| format!("`{item}` is no node and dof, such as 40:2 or 40:UY"))?;
    let fits = |label: &Label| {
        (item.starts_with("*:") || label.node() == pattern.node())
            && (item.ends_with(":*") || label.dof() == pattern.dof())
    };
    let found: Vec<usize> = (0..labels.len()).filter(|&i| fits(&labels[i])).collect();
    ensure!(!found.is_empty(), "the model has no unknown {item}");
    Ok(found)
}
