//! The matrices of one model, which share their unknowns.

use crate::entries::{
    Entries, LARGEST_MODEL, MAX_SIZE_PER_ENTRY, SMALL_SIZE, index_of, is_reordered, sorted_unique,
};
use crate::error::{Fault, Parsed};
use crate::formats::headerless;
use crate::settings::{Settings, Triangle};
use crate::unknowns::{Unknowns, as_labels};

/// Mirrors a triangular matrix from a format that could hold both triangles, but only if the settings ask for it.
/// Returns whether the matrix stays triangular for lack of a setting, which deserves a warning.
pub(crate) fn resolve_triangle(entries: &mut Entries, settings: Settings) -> Parsed<bool> {
    let is_square = entries.shape[0] == entries.shape[1] && !entries.has_numbered_columns;
    if entries.mirror != 0.0 || !is_square || entries.is_mirror_chosen {
        return Ok(false);
    }
    let [below, above] = entries.sides();
    if below != above && settings.triangle == Some(Triangle::Symmetric) {
        *entries = headerless::infer_mirror(std::mem::take(entries), settings)?;
    }
    Ok(below != above && settings.triangle.is_none())
}

/// Brings the matrices of all files to one numbering, and records it in `unknowns`. An error has the index of its file.
pub(crate) fn join(files: &mut [Entries], unknowns: &mut Unknowns) -> Result<(), (usize, Fault)> {
    let labels = sorted_unique(files.iter().flat_map(|file| file.labels.iter().flatten()).copied());
    let count = files.iter().map(|file| file.shape[0]).fold(labels.len(), usize::max);
    let entries: usize = files.iter().map(|file| file.iter().count()).sum();
    let allowed = if files.len() > 1 { SMALL_SIZE } else { LARGEST_MODEL }.max(MAX_SIZE_PER_ENTRY * entries);
    let names =
        files.iter().map(|file| file.names.clone()).find(|names| !names.is_empty()).unwrap_or_default();
    for (index, file) in files.iter_mut().enumerate() {
        if let Some(size) = file.shape.into_iter().find(|&size| size > allowed) {
            let what = if file.inferred_at.is_some() { "index" } else { "size" };
            let reason = format!(
                "the {what} {size} must be mistyped: all the model's files have only {entries} entries"
            );
            return Err((index, Fault { line: file.inferred_at, ..Fault::new(reason) }));
        }
        if is_reordered(&file.names, &names) {
            return Err((
                index,
                Fault::new("its rows are in another order than those of the model's other matrices"),
            ));
        }
        if let Some(in_file) = &file.labels {
            let places: Vec<u32> = in_file.iter().map(|label| index_of(&labels, label)).collect();
            file.renumber(labels.len(), &places);
        } else if file.inferred_at.is_some() {
            file.shape = [count; 2];
        }
    }
    if let Some(labels) = if labels.is_empty() { as_labels(&names) } else { Some(labels) } {
        let support_mass = files.iter().map(|file| &file.support_mass).find(|masses| !masses.is_empty());
        unknowns.support_mass = support_mass.cloned().unwrap_or_default();
        unknowns.labels = Some(labels);
        unknowns.is_calculix = false;
    }
    unknowns.count = Some(count);
    unknowns.names = names;
    Ok(())
}
