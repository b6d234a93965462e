//! Decides whether a plain table of numbers is triplets, an Abaqus list of nodes, or a dense matrix.

use dg_runtime::wording::Setting;

use crate::doubt::Advice;
use crate::entries::{Entries, MAX_UNKNOWNS, check_size, is_reordered};
use crate::error::{Fault, Parsed};
use crate::labels::Label;
use crate::settings::{Layout, Settings, Triangle};
use crate::table::{Table, cells};

/// The bound on node numbers. A double holds every whole number below it exactly.
const NODE_LIMIT: f64 = 1e15;

/// The numbers that are accepted as a degree of freedom.
const DOFS: std::ops::Range<f64> = 1.0..1000.0;

const DENSE_OR_ENTRIES: Advice = Advice::pass(Setting::Layout, &["dense", "entries"]);
const ANY_TRIANGLE: Advice = Advice::pass(Setting::Triangle, &["symmetric", "skew", "general"]);
const ZERO_BASED: Advice = Advice::pass(Setting::ZeroBased, &[]).when("the indices count from 0");

pub(crate) fn rows_or_entries() -> Fault {
    Fault::new("its lines could be rows or entries").advising([DENSE_OR_ENTRIES])
}

pub(crate) fn header_or_row(table: &Table<'_>) -> Fault {
    let advice = Advice::pass(Setting::Layout, &["dense"]).when("it is a row");
    table.fault(0, "this line could be a header or a row: take a header out").advising([advice])
}

fn is_whole(x: &f64) -> bool {
    x.fract() == 0.0
}

pub(crate) fn dense(table: &Table<'_>) -> Parsed<Entries> {
    let values: Vec<f64> = table.rows().flatten().copied().collect();
    let entries = Entries::dense("dense table", [table.height(), table.width], &values, false)?;
    Ok(Entries { names: table.row_names.clone(), ..entries })
}

/// Whether a square table's header repeats its row names, or is `0, 1, ..`. Such a table is a dense matrix.
fn has_matching_header(table: &Table<'_>) -> Parsed<bool> {
    let Some(header) = table.headers.last().filter(|_| table.height() == table.width) else {
        return Ok(false);
    };
    if is_reordered(header, &table.row_names) {
        return Err(Fault::new("its rows and its columns have the same names in different orders"));
    }
    Ok(*header == table.row_names
        || header.iter().enumerate().all(|(place, name)| *name == place.to_string()))
}

/// The number in each name, if the names differ in nothing else, as in `1, 2`, `floor1, floor2` or `u1 (m), u2 (m)`.
pub(crate) fn numbers_in(names: &[String]) -> Option<Vec<u64>> {
    let is_digit = |c: char| c.is_ascii_digit();
    let first = names.first()?;
    let (stem, rest) = first.split_at(first.find(is_digit)?);
    // In a `node:dof` label such as `40:2`, the number is a node and not the position of an unknown.
    let ending = Some(rest.trim_start_matches(is_digit)).filter(|ending| !ending.starts_with(':'))?;
    names.iter().map(|name| name.strip_prefix(stem)?.strip_suffix(ending)?.parse().ok()).collect()
}

/// Whether the first row could be the numbers of unknowns: ascending whole numbers, above rows of reals.
pub(crate) fn starts_with_numbering(table: &Table<'_>) -> bool {
    let rises = table.row(0).is_sorted_by(|a, b| a < b) && table.row(0)[0] >= 0.0;
    let is_written_whole = table.cells(0).iter().all(|cell| cells::is_whole(cell));
    table.headers.is_empty() && table.height() > 1 && rises && is_written_whole && table.has_reals_below()
}

/// Whether each row is written as whole numbers and then one real number.
fn looks_indexed(table: &Table<'_>) -> bool {
    let is_entry = |row: usize| {
        table.cells(row).iter().take(table.width).position(|cell| !cells::is_whole(cell))
            == Some(table.width - 1)
    };
    (0..table.height()).all(is_entry)
}

/// Whether the first row is the header that pandas gives to columns without names, or one with numbers of unknowns.
fn starts_with_header(table: &Table<'_>, settings: Settings) -> Parsed<bool> {
    let could_be_an_entry = table.width == 3 && settings.zero_based && settings.layout != Some(Layout::Dense);
    let is_above_a_square = table.height() == table.width + 1;
    if table.width == 1 || could_be_an_entry || !table.starts_with_count(0) {
        return Ok(table.width > 1
            && !could_be_an_entry
            && is_above_a_square
            && starts_with_numbering(table));
    }
    let is_header = is_above_a_square || table.has_reals_below();
    // With two columns, a first line `0 1` is a common matrix row, so it is not refused as a possible header.
    if !is_header && table.width > 2 && settings.layout.is_none() {
        return Err(header_or_row(table).advising([ZERO_BASED]));
    }
    Ok(is_header)
}

/// Reads a plain table as a dense matrix or as a list of entries, and refuses it if it could be both.
pub(crate) fn matrix(table: Table<'_>, settings: Settings) -> Parsed<Entries> {
    let table = table.into_numeric()?;
    if starts_with_header(&table, settings)? && matches!(settings.layout, None | Some(Layout::Dense)) {
        return dense(&table.promote_first_row());
    }
    if has_matching_header(&table)? && matches!(settings.layout, None | Some(Layout::Dense)) {
        return dense(&table);
    }
    let table = &table;
    let listed = || match table.width {
        3 => infer_mirror(triplets(table, settings)?, settings),
        _ => nodes(table, settings),
    };
    if settings.allows_any_shape && is_meant_as_rows(table, settings.layout, listed)? {
        return dense(table);
    }
    match (table.width, table.height() == table.width) {
        (3 | 5, false) => listed(),
        (3 | 5, true) => match (settings.layout, listed()) {
            (Some(Layout::Dense), _) => dense(table),
            (Some(_), listed) => listed,
            (None, Ok(list)) if looks_indexed(table) => Ok(list),
            // A list of so few lines is plausible only if it has a diagonal entry and a small size.
            (None, Ok(list))
                if list.shape[0] <= 2 * table.height() && list.iter().any(|entry| entry.0 == entry.1) =>
            {
                Err(Fault::new(format!(
                    "these {0} lines could be a dense {0} x {0} matrix or a list of entries",
                    table.width
                ))
                .advising([DENSE_OR_ENTRIES]))
            }
            _ => dense(table),
        },
        (4, false) if table.rows().all(|row| row[..2].iter().all(is_whole)) => {
            Err(table.fault(0, "four columns look like complex entries, but the matrices must be real"))
        }
        (2, false) if table.rows().flatten().all(is_whole) => {
            Err(table.fault(0, "two columns of indices are only a pattern, with no values"))
        }
        _ => dense(table),
    }
}

/// Whether a table is a dense matrix, where no model's size can decide it. Row names in words suggest that it is, and
/// so do columns named `u1, u2, ..`. Such a table is refused if it is also a valid list of entries.
fn is_meant_as_rows(
    table: &Table<'_>,
    layout: Option<Layout>,
    listed: impl Fn() -> Parsed<Entries>,
) -> Parsed<bool> {
    if let Some(layout) = layout {
        return Ok(layout == Layout::Dense);
    }
    let has_words = table.row_names.iter().any(|name| name.parse::<f64>().is_err());
    let has_numbered_columns = table.headers.iter().any(|names| numbers_in(names).is_some());
    if (has_words || has_numbered_columns) && matches!(table.width, 3 | 5) && listed().is_ok() {
        return Err(rows_or_entries());
    }
    Ok(has_words)
}

/// The shape, if the first line states the sizes, as in a Matrix Market file that has lost its banner.
fn size_line(table: &Table<'_>, settings: Settings) -> Parsed<Option<[usize; 2]>> {
    let first = table.rows().next().unwrap_or_default();
    let rest = table.rows().skip(1);
    let bounds_the_rest = first.iter().all(|x| is_whole(x) && *x >= 0.0)
        && rest.clone().all(|row| row[0] <= first[0] && row[1] <= first[1]);
    if !bounds_the_rest {
        return Ok(None);
    }
    let shape = [first[0] as usize, first[1] as usize];
    let counts_the_rest = first[2] == rest.len() as f64;
    let is_repeated = rest.clone().any(|row| row[..2] == first[..2]);
    if counts_the_rest && (is_repeated || settings.layout == Some(Layout::Sized)) {
        return Ok(Some(shape));
    }
    if settings.layout == Some(Layout::Entries) {
        return Ok(None);
    }
    match counts_the_rest {
        true if !rest.clone().all(|row| is_whole(&row[2])) => Ok(Some(shape)),
        true => {
            let advice = Advice::pass(Setting::Layout, &["sized", "entries"]);
            Err(table.fault(0, "this line could be the sizes or an entry").advising([advice]))
        }
        false if rest.len() == 0 => Ok(None),
        false => {
            let reason = format!("this line seems to state {} entries, but {} follow", first[2], rest.len());
            let advice = Advice::pass(Setting::Layout, &["entries"]).when("it is an entry itself");
            Err(table.fault(0, reason).advising([advice]))
        }
    }
}

/// Reads lines of `row col value`. The matrix is square, unless a line states its shape.
pub(crate) fn triplets(table: &Table<'_>, settings: Settings) -> Parsed<Entries> {
    let stated = size_line(table, settings)?;
    let bounds = stated.unwrap_or([MAX_UNKNOWNS; 2]);
    check_size(bounds[0], bounds[1], 0).map_err(|reason| table.fault(0, reason))?;
    let mut run = Vec::with_capacity(table.height());
    // The largest index, and its row.
    let mut largest = (0, 0);
    for (k, row) in table.rows().enumerate().skip(stated.is_some().into()) {
        let index = |axis: usize| match row[axis] - f64::from(!settings.zero_based) {
            -1.0 if !settings.zero_based => {
                Err(table.fault(k, "the index 0 is out of range").advising([ZERO_BASED]))
            }
            index if is_whole(&index) && (0.0..bounds[axis] as f64).contains(&index) => Ok(index as u32),
            _ => Err(table.fault(
                k,
                format!("{} is no index within the size, or the limit of {MAX_UNKNOWNS}", row[axis]),
            )),
        };
        let [i, j] = [index(0)?, index(1)?];
        largest = largest.max((i.max(j) as usize, k));
        run.push((i, j, row[2]));
    }
    let description = if stated.is_some() { "triplets under a line of sizes" } else { "triplets" };
    let inferred_at = stated.is_none().then(|| table.line_number(largest.1));
    Ok(Entries { inferred_at, ..Entries::new(description, stated.unwrap_or([largest.0 + 1; 2]), run) })
}

/// The label from a `pair` of node and degree of freedom in row `k`.
fn label(table: &Table<'_>, k: usize, pair: &[f64]) -> Parsed<Label> {
    let valid = pair.iter().all(is_whole) && pair[0].abs() < NODE_LIMIT && DOFS.contains(&pair[1]);
    valid
        .then(|| Label::new(pair[0] as i64, pair[1] as u32))
        .ok_or_else(|| table.fault(k, format!("{}, {} is no node and degree of freedom", pair[0], pair[1])))
}

fn nodes(table: &Table<'_>, settings: Settings) -> Parsed<Entries> {
    let entry =
        |(k, row): (usize, &[f64])| Ok(([label(table, k, &row[..2])?, label(table, k, &row[2..4])?], row[4]));
    let entries = table.rows().enumerate().map(entry).collect::<Parsed<Vec<_>>>()?;
    infer_mirror(Entries::labelled("Abaqus node,dof list", &entries), settings)
}

/// Reads lines of `node, dof, value` as the entries of one column.
pub(crate) fn values_at_nodes(table: &Table<'_>) -> Parsed<Vec<(Label, u32, f64)>> {
    table.rows().enumerate().map(|(k, row)| Ok((label(table, k, &row[..2])?, 0, row[2]))).collect()
}

/// Decides how a list is mirrored. If no entry appears with its transpose, the list is one triangle in some order of
/// the unknowns. It then stands for a symmetric matrix, unless the settings say otherwise.
pub(crate) fn infer_mirror(mut entries: Entries, settings: Settings) -> Parsed<Entries> {
    let sides = entries.sides();
    if sides == [false; 2] || entries.shape[0] != entries.shape[1] || entries.mirrored_pair().is_some() {
        return Ok(entries);
    }
    // Abaqus orders labels its own way, so its triangle may straddle our diagonal. One with plain indices cannot.
    if sides == [true; 2] && entries.labels.is_none() && settings.triangle.is_none() {
        return Err(Fault::new(
            "it has entries on both sides of the diagonal, and none with its mirror image",
        )
        .advising([ANY_TRIANGLE]));
    }
    let has_diagonal = entries.iter().any(|entry| entry.0 == entry.1 && entry.2 != 0.0);
    let (mirror, words) = match (settings.triangle, has_diagonal) {
        (Some(Triangle::General), _) => (0.0, "taken as it is"),
        (Some(Triangle::Skew), false) => (-1.0, "taken as skew-symmetric"),
        (Some(_), _) | (None, true) => (1.0, "taken as symmetric"),
        (None, false) => {
            return Err(Fault::new("it holds one triangle and no diagonal").advising([ANY_TRIANGLE]));
        }
    };
    entries.mirror = mirror;
    entries.is_mirror_chosen = true;
    entries.description += &format!(", one triangle, {words}");
    Ok(entries)
}
