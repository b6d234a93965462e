//! Lists of unknowns on the command line, which count from 1.

use anyhow::{Context, Result, ensure};

/// The indices, from 0, of a list such as `1,5,9-12`.
pub(crate) fn unknowns(list: &str, size: usize) -> Result<Vec<usize>> {
    let mut chosen = Vec::new();
    for item in list.split(',') {
        let number = |word: &str| {
            let number: usize = word
                .trim()
                .parse()
                .ok()
                .with_context(|| format!("`{item}` is neither a number nor a range such as 9-12"))?;
            ensure!(
                (1..=size).contains(&number),
                "there is no unknown {number}: they count from 1 to {size}"
            );
            Ok(number - 1)
        };
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let (first, last) = (number(first)?, number(last)?);
        ensure!(first <= last, "the range `{item}` runs backwards");
        chosen.extend(first..=last);
    }
    Ok(chosen)
}
