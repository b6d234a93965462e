//! The folder of `--suite` or `--cases`: a table for each record or case, and one of all peaks.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dg_io::{Reader, csv_line, write_whole};
use dg_response::{Fact, Listing, SuitePeaks, Summary};

use super::files::{Paths, checks_beside};
use super::heading::Heading;
use super::output::OutputArguments;
use super::summary;
use crate::{console, guard};

/// The names of the table of peaks and of its last two rows. No record may take these names.
const PEAKS: &str = "peaks";
const MEAN: &str = "mean";
const ENVELOPE: &str = "envelope";
pub(super) const RESERVED_NAMES: [&str; 3] = [PEAKS, MEAN, ENVELOPE];

pub(super) struct Suite {
    folder: PathBuf,
    /// The word for one answer, `record` or `case`, its plural, and the flag that has given them.
    pub(super) item: &'static str,
    items: &'static str,
    flag: &'static str,
    /// The name and the files of each record.
    pub(super) names: Vec<String>,
    pub(super) paths: Vec<Paths>,
}

/// A name for each record: its file's stem, with a number added if that name is taken, ignoring case.
fn distinct_names(records: &[PathBuf]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    // For each name that is taken, the next number to try with it.
    let mut taken: HashMap<String, usize> = RESERVED_NAMES.map(|name| (name.to_owned(), 2)).into();
    for record in records {
        // A record such as `file.csv:east` gets its column's name too.
        let name = record.file_name().unwrap_or_default().to_string_lossy();
        let (file, column) = name.split_once(':').filter(|_| !record.exists()).unwrap_or((&name, ""));
        let stem = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
        let stem = if column.is_empty() {
            stem.into_owned()
        } else {
            format!("{stem}-{}", column.replace(':', "-"))
        };
        let mut name = stem.clone();
        while taken.contains_key(&name.to_ascii_lowercase()) {
            let count = taken.entry(stem.to_ascii_lowercase()).or_insert(2);
            name = format!("{stem}-{count}");
            *count += 1;
        }
        taken.insert(name.to_ascii_lowercase(), 2);
        names.push(name);
    }
    names
}

impl Suite {
    /// The folder for some `records` or some named `cases`, if there are any.
    pub(super) fn new(
        records: &[PathBuf],
        cases: &[String],
        output: &OutputArguments,
    ) -> Result<Option<Self>> {
        let (names, [item, items, flag]) = match (records, cases) {
            ([], []) => return Ok(None),
            (_, []) => (distinct_names(records), ["record", "records", "--suite"]),
            _ => (cases.to_vec(), ["case", "cases", "--cases"]),
        };
        ensure!(!console::is_stdout(&output.output), "{flag} writes a folder, and not to standard output");
        let is_svg = output.plot.as_deref().map(dg_io::plot::is_svg).transpose()?;
        let folder = output.output.clone();
        let paths_of = |name: &String| {
            let file = |ending: &str| folder.join(format!("{name}.{ending}"));
            Paths {
                results: file("csv"),
                checks: output.check.then(|| checks_beside(&file("csv"))),
                plot: is_svg.map(|is_svg| file(if is_svg { "svg" } else { "png" })),
            }
        };
        Ok(Some(Self { paths: names.iter().map(paths_of).collect(), names, folder, item, items, flag }))
    }

    /// Where an error has happened, for the answer of this index.
    pub(super) fn place(&self, index: usize) -> String {
        format!("in the {} {}", self.item, self.names[index])
    }

    fn peaks_file(&self) -> PathBuf {
        self.folder.join(PEAKS).with_extension("csv")
    }

    /// Makes the folder, and checks that all its files can be written.
    pub(super) fn prepare(&self, reader: &Reader) -> Result<()> {
        let name = self.folder.display();
        ensure!(
            self.folder.is_dir() || !self.folder.exists(),
            "{name} is a file, but {} writes a folder",
            self.flag
        );
        std::fs::create_dir_all(&self.folder).with_context(|| format!("the folder {name} cannot be made"))?;
        let mut files = vec![self.peaks_file()];
        files.extend(self.paths.iter().flat_map(Paths::all));
        guard::check(reader, None, &files, None)
    }

    fn write_peaks(&self, columns: &[String], summaries: &[Summary], all: &SuitePeaks) -> Result<()> {
        let header: Vec<&str> = [self.item].into_iter().chain(columns.iter().map(String::as_str)).collect();
        let mut table = csv_line(&header, []);
        for (name, summary) in self.names.iter().zip(summaries) {
            table.extend(csv_line(&[name], summary.peaks.iter().map(|peak| peak.value.abs())));
        }
        table.extend(csv_line(&[MEAN], all.mean.iter().copied()));
        table.extend(csv_line(&[ENVELOPE], all.envelope.iter().copied()));
        Ok(write_whole(&self.peaks_file(), |file| file.write_all(&table))?)
    }

    /// Writes the table of peaks, and returns the closing summary.
    pub(super) fn conclude(&self, heading: &Heading, summaries: &[Summary]) -> Result<Listing> {
        let columns = &heading.names;
        let all = SuitePeaks::of(summaries);
        if console::is_first_rank() {
            self.write_peaks(columns, summaries, &all)?;
        }
        let width = self.names.iter().map(|name| name.chars().count()).fold(0, usize::max);
        let mut records = Vec::new();
        let mut lines = Vec::new();
        for ((name, paths), summary) in self.names.iter().zip(&self.paths).zip(summaries) {
            let mut listing = summary::report(heading, summary, paths.checks.is_some());
            listing.add_fact(self.item, name.as_str());
            records.push(listing.into_fact());
            lines.push(format!("{name:width$}  {}", summary::in_one_line(summary)));
        }
        let mut report = Listing::default();
        report.add(self.items, Fact::List(records), lines.join("\n"));
        summary::add_slowest(&mut report, heading, summaries);
        summary::add_frame(&mut report, heading);
        for (key, peaks) in [(MEAN, &all.mean), (ENVELOPE, &all.envelope)] {
            let named = columns.iter().zip(peaks).map(|(name, value)| {
                Fact::Record(vec![("column", name.as_str().into()), ("value", (*value).into())])
            });
            report.add(key, named.collect::<Fact>(), summary::listed(heading, peaks, |_| String::new()));
        }
        Ok(report)
    }
}
