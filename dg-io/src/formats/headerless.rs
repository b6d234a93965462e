//! What a bare table of numbers is: triplets, an Abaqus list of nodes, or a dense matrix.

use std::collections::BTreeSet;

use crate::entries::{Entries, MAX_UNKNOWNS, too_large};
use crate::error::{Fault, Parsed};
use crate::table::Table;
use crate::{Label, Layout, Reader, Triangle};

fn is_whole(x: &f64) -> bool {
    x.fract() == 0.0
}

pub(crate) fn dense(table: &Table<'_>) -> Parsed<Entries> {
    Entries::dense(
        "dense table",
        [table.height(), table.width],
        &table.rows().flatten().copied().collect::<Vec<_>>(),
        false,
    )
}

pub(crate) fn matrix(table: &Table<'_>, reader: &Reader) -> Parsed<Entries> {
    let listed = || match table.width {
        3 => triplets(table, reader),
        _ => nodes(table, reader),
    };
    match (table.width, table.height() == table.width) {
        (3 | 5, false) => listed(),
        (3 | 5, true) => match (reader.layout, listed()) {
            (Some(Layout::Dense), _) => dense(table),
            (Some(_), listed) => listed,
            (None, Ok(list)) if table.looks_indexed() => Ok(list),
            // As a list, these few lines would have to give each of their unknowns a diagonal entry.
            (None, Ok(list))
                if list.shape[0] <= 2 * table.height() && list.iter().any(|entry| entry.0 == entry.1) =>
            {
                Err(Fault::new(format!(
                    "these {0} lines could be a dense {0} x {0} matrix or a list of entries: pass --layout dense or --layout entries",
                    table.width
                )))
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

/// The sizes on the first line, as in a Matrix Market file that has lost its banner.
fn size_line(table: &Table<'_>, reader: &Reader) -> Parsed<Option<[usize; 2]>> {
    let (first, rest) = (table.rows().next().unwrap_or_default(), table.rows().skip(1));
    let bounds = first.iter().all(|x| is_whole(x) && *x >= 0.0)
        && rest.clone().all(|row| row[0] <= first[0] && row[1] <= first[1]);
    let (counts, repeated) = (first[2] == rest.len() as f64, rest.clone().any(|row| row[..2] == first[..2]));
    match reader.layout {
        _ if !bounds => Ok(None),
        _ if counts && (repeated || reader.layout == Some(Layout::Sized)) => Ok(Some([first[0] as usize, first[1] as usize])),
        Some(Layout::Entries) => Ok(None),
        _ if counts && !rest.clone().all(|row| is_whole(&row[2])) => Ok(Some([first[0] as usize, first[1] as usize])),
        _ if counts => Err(table.fault(0, "this line could be the sizes or an entry: pass --layout sized or --layout entries")),
        _ if rest.len() == 0 => Ok(None),
        _ => Err(table.fault(0, format!("this line seems to state {} entries, but {} follow; if it is an entry itself, pass --layout entries", first[2], rest.len()))),
    }
}

fn triplets(table: &Table<'_>, reader: &Reader) -> Parsed<Entries> {
    let stated = size_line(table, reader)?;
    stated
        .and_then(|[rows, cols]| too_large(rows, cols, 0))
        .map_or(Ok(()), |reason| Err(table.fault(0, reason)))?;
    let (mut run, mut size) = (Vec::with_capacity(table.height()), 0);
    for (k, row) in table.rows().enumerate().skip(stated.is_some().into()) {
        let index = |axis: usize| match row[axis] - f64::from(!reader.zero_based) {
            -1.0 if !reader.zero_based => {
                Err(table
                    .fault(k, "the index 0 is out of range; if the indices count from 0, pass --zero-based"))
            }
            index
                if is_whole(&index)
                    && (0.0..stated.map_or(MAX_UNKNOWNS, |shape| shape[axis]) as f64).contains(&index) =>
            {
                Ok(index as u32)
            }
            _ => Err(table.fault(
                k,
                format!("{} is no index within the size, or the limit of {MAX_UNKNOWNS}", row[axis]),
            )),
        };
        let (i, j) = (index(0)?, index(1)?);
        size = size.max(i.max(j) as usize + 1);
        run.push((i, j, row[2]));
    }
    let description = if stated.is_some() { "triplets under a line of sizes" } else { "triplets" };
    let entries = Entries {
        description: description.into(),
        shape: stated.unwrap_or([size; 2]),
        open: stated.is_none(),
        runs: vec![run],
        ..Entries::default()
    };
    complete(entries, reader)
}

/// The label in two columns of a row.
pub(crate) fn label(table: &Table<'_>, k: usize, pair: &[f64]) -> Parsed<Label> {
    let valid = pair.iter().all(is_whole) && pair[0].abs() < 1e15 && (1.0..1000.0).contains(&pair[1]);
    valid
        .then(|| Label::new(pair[0] as i64, pair[1] as u32))
        .ok_or_else(|| table.fault(k, format!("{}, {} is no node and degree of freedom", pair[0], pair[1])))
}

fn nodes(table: &Table<'_>, reader: &Reader) -> Parsed<Entries> {
    let pairs = table
        .rows()
        .enumerate()
        .map(|(k, row)| Ok([label(table, k, &row[..2])?, label(table, k, &row[2..4])?]));
    let pairs: Vec<[Label; 2]> = pairs.collect::<Parsed<_>>()?;
    let labels: Vec<Label> = pairs.iter().flatten().copied().collect::<BTreeSet<_>>().into_iter().collect();
    let index = |label: &Label| labels.partition_point(|other| other < label) as u32;
    let run = pairs.iter().zip(table.rows()).map(|([i, j], row)| (index(i), index(j), row[4])).collect();
    let description = "Abaqus node,dof list".into();
    complete(
        Entries {
            description,
            shape: [labels.len(); 2],
            runs: vec![run],
            labels: Some(labels),
            ..Entries::default()
        },
        reader,
    )
}

/// One triangle stands for a symmetric matrix, unless the reader was told otherwise.
fn complete(mut entries: Entries, reader: &Reader) -> Parsed<Entries> {
    let [below, above] = entries.sides();
    if below == above || entries.shape[0] != entries.shape[1] {
        return Ok(entries);
    }
    let has_diagonal = entries.iter().any(|entry| entry.0 == entry.1 && entry.2 != 0.0);
    let (mirror, words) = match (reader.triangle, has_diagonal) {
        (Some(Triangle::General), _) => (0.0, "taken as it is"),
        (Some(Triangle::Skew), false) => (-1.0, "taken as skew-symmetric"),
        (Some(_), _) | (None, true) => (1.0, "taken as symmetric"),
        (None, false) => {
            return Err(Fault::new(
                "it holds one triangle and no diagonal: pass --triangle symmetric, skew or general",
            ));
        }
    };
    entries.mirror = mirror;
    entries.description += &format!(", one triangle, {words}");
    Ok(entries)
}
