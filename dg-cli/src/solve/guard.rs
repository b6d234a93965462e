//! Checks, before anything is written, that no file of the run would destroy another.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use dg_io::Reader;

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Through links too, and also for files that do not exist yet.
fn same(a: &Path, b: &Path) -> bool {
    let identical = |a: &Path, b: &Path| same_file::is_same_file(a, b).unwrap_or(false);
    match (a.exists(), b.exists()) {
        (true, true) => a.is_file() && b.is_file() && identical(a, b),
        _ => a.file_name() == b.file_name() && identical(folder(a), folder(b)),
    }
}

pub(super) fn check(
    reader: &Reader,
    resumed: Option<&Path>,
    results: &[PathBuf],
    checkpoint: Option<&Path>,
) -> Result<()> {
    let outputs: Vec<&Path> = results.iter().map(PathBuf::as_path).chain(checkpoint).collect();
    for (k, &output) in outputs.iter().enumerate() {
        let name = output.display();
        // A checkpoint may replace the one that the run came from.
        let mut inputs =
            reader.log().iter().map(|(path, _)| path.as_path()).chain(resumed.filter(|_| k < results.len()));
        ensure!(!inputs.any(|input| same(input, output)), "{name} is an input, and will not be overwritten");
        ensure!(
            !outputs[..k].iter().any(|other| same(other, output)),
            "{name} is named for two different outputs"
        );
        ensure!(folder(output).is_dir(), "{name} cannot be written: its folder does not exist");
        ensure!(!output.is_dir(), "{name} is a folder");
    }
    Ok(())
}
