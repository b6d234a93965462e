//! Abaqus files with keywords: `*MATRIX INPUT`, the `*MATRIX` of a substructure, and `*CLOAD`.

use std::collections::BTreeMap;

use super::{Variables, headerless};
use crate::entries::{Entries, MAX_UNKNOWNS};
use crate::error::Parsed;
use crate::settings::{Layout, Settings, Triangle};
use crate::table::{self, Table};
use crate::text::{Line, check_ending, line_at, line_number, lines, number};

/// The relative difference below which two entries are equal to the 15 digits that Abaqus writes.
const SAME_ENTRY: f64 = 1e-14;

/// The keywords that add loads, or give `*CLOAD` other axes or cases.
const OTHER_LOADS: [&str; 13] = [
    "DLOAD",
    "DSLOAD",
    "SLOAD",
    "CONNECTORLOAD",
    "CONNECTORMOTION",
    "TEMPERATURE",
    "BASEMOTION",
    "INERTIARELIEF",
    "INCIDENTWAVE",
    "INCIDENTWAVEINTERACTION",
    "LOADCASE",
    "TRANSFORM",
    "PRE-TENSIONSECTION",
];

const ONE_VECTOR: &str =
    "give each history a file of its own loads, or have them assembled by *MATRIX GENERATE, LOAD";

/// A keyword with its parameters, and its data lines up to the next keyword.
struct Section<'a> {
    line: Line<'a>,
    /// The keyword, and then the parameters, which continue on the next line after a trailing comma.
    words: Vec<&'a str>,
    /// The file's text, up to the end of this section.
    text: &'a str,
    /// The offset in `text` at which the data lines start.
    start: usize,
}

fn normalised(word: &str) -> String {
    word.replace(['*', ' ', '\t', '"'], "").to_uppercase()
}

impl<'a> Section<'a> {
    fn new(text: &'a str, start: usize) -> Self {
        let line = line_at(text, start);
        let mut section = Self { line, words: Vec::new(), text, start };
        for line in lines(text, start) {
            if line.start > start && !line.text().starts_with(char::is_alphabetic) {
                break;
            }
            section.words.extend(line.text().split(','));
            section.start = line.next();
            if !line.raw.trim_end().ends_with(',') {
                break;
            }
        }
        section
    }

    fn is(&self, keyword: &str) -> bool {
        self.words.first().is_some_and(|word| normalised(word) == keyword)
    }

    /// The value of a parameter: empty if it has no value, and `None` if it is absent.
    fn value(&self, name: &str) -> Option<&'a str> {
        let mut parameters = self.words.iter().skip(1).map(|word| word.split_once('=').unwrap_or((word, "")));
        parameters.find(|(key, _)| normalised(key) == name).map(|(_, value)| value.trim().trim_matches('"'))
    }

    fn rows(&self) -> impl Iterator<Item = Line<'a>> {
        lines(self.text, self.start).filter(|line| !line.is_comment())
    }

    fn table(&self) -> Parsed<Table<'a>> {
        table::parse(self.text, self.start, false)?.into_numeric()
    }

    fn matrix_input(&self, mut settings: Settings) -> Parsed<Entries> {
        let kind = self.value("TYPE").map(normalised);
        settings.layout = Some(Layout::Entries);
        settings.triangle = match kind.as_deref() {
            Some("UNSYMMETRIC") => Some(Triangle::General),
            Some(_) => Some(Triangle::Symmetric),
            None => settings.triangle.or(Some(Triangle::Symmetric)),
        };
        let scale = self.value("SCALEFACTOR").map_or(Ok(1.0), |scale| self.line.number(scale))?;
        let mut entries = headerless::matrix(self.table()?, settings)?;
        if entries.mirror == 0.0 && settings.triangle == Some(Triangle::Symmetric) {
            self.add_missing_transposes(&mut entries)?;
        }
        entries.runs.iter_mut().flatten().for_each(|entry| entry.2 *= scale);
        let is_finite = entries.iter().all(|entry| entry.2.is_finite());
        if is_finite { Ok(entries) } else { Err(self.line.fault("the scaled values overflow")) }
    }

    /// Adds the missing transposes to a symmetric list, which may give some entries on both sides and others on one.
    fn add_missing_transposes(&self, entries: &mut Entries) -> Parsed<()> {
        let mut sums: BTreeMap<(u32, u32), f64> = BTreeMap::new();
        entries.iter().for_each(|&(i, j, value)| *sums.entry((i, j)).or_default() += value);
        let mut transposes = Vec::new();
        for (&(i, j), &value) in &sums {
            match sums.get(&(j, i)) {
                None => transposes.push((j, i, value)),
                Some(transpose) if (transpose - value).abs() <= SAME_ENTRY * value.abs() => {}
                Some(transpose) => {
                    let reason = format!("it has {value} opposite {transpose}, so it needs TYPE=UNSYMMETRIC");
                    return Err(self.line.fault(reason));
                }
            }
        }
        entries.runs.push(transposes);
        Ok(())
    }

    fn values(&self) -> Parsed<Vec<f64>> {
        check_ending(self.text)?;
        let words = self.rows().flat_map(|line| line.text().split(',').map(move |word| (line, word)));
        words.map(|(line, word)| line.number(word.trim())).collect()
    }

    /// Reads a `*MATRIX` column by column: as a full matrix if it has `square` values, or else as the upper triangle.
    fn substructure(&self, square: Option<usize>) -> Parsed<Entries> {
        const DESCRIPTION: &str = "Abaqus substructure";
        let values = self.values()?;
        if square == Some(values.len()) {
            return Entries::dense(DESCRIPTION, [values.len().isqrt(); 2], &values, true);
        }
        let size = square.unwrap_or(2 * values.len()).isqrt();
        if size == 0 || size * (size + 1) != 2 * values.len() {
            return Err(self.line.fault(format!("its {} values fill no triangle", values.len())));
        }
        let places = (0..size).flat_map(|j| (0..=j).map(move |i| (i as f64, j as f64)));
        let entries = Entries::checked(
            DESCRIPTION,
            [size; 2],
            places.zip(values).map(|((i, j), value)| (i, j, value)),
        )?;
        Ok(Entries { mirror: 1.0, ..entries })
    }

    fn refuse_imaginary(&self) -> Parsed<()> {
        let is_zero =
            self.rows().next().is_none() || self.table()?.rows().all(|row| row.last() == Some(&0.0));
        if is_zero {
            Ok(())
        } else {
            Err(self.line.fault("the load has an imaginary part, but must be real"))
        }
    }
}

/// The sum of the loads of `*CLOAD` sections, whose lines are `node, dof, value` or `row value`.
fn load(sections: &[&Section<'_>]) -> Parsed<Entries> {
    const DESCRIPTION: &str = "Abaqus load";
    let mut at_nodes = Vec::new();
    let mut in_rows = Vec::new();
    for section in sections.iter().filter(|section| section.rows().next().is_some()) {
        let table = section.table()?;
        let entry = |(k, row): (usize, &[f64])| match (1.0..=MAX_UNKNOWNS as f64).contains(&row[0]) {
            true => Ok((row[0] - 1.0, 0.0, row[1])),
            false => Err(table.fault(k, format!("there is no row {}", row[0]))),
        };
        match table.width {
            _ if !table.row_names.is_empty() => {
                return Err(table.fault(0, "the nodes of a set are not known: list them"));
            }
            3 if in_rows.is_empty() => at_nodes.extend(headerless::values_at_nodes(&table)?),
            2 if at_nodes.is_empty() => {
                in_rows.extend(table.rows().enumerate().map(entry).collect::<Parsed<Vec<_>>>()?)
            }
            _ => return Err(table.fault(0, "a load has `node, dof, value` on every line, or `row value`")),
        }
    }
    if !at_nodes.is_empty() {
        return Ok(Entries::with_labelled_rows(DESCRIPTION, 1, &at_nodes));
    }
    let rows = in_rows.iter().map(|entry| entry.0 as usize + 1).fold(1, usize::max);
    let entries = Entries::checked(DESCRIPTION, [rows, 1], in_rows.into_iter())?;
    let first = sections[0];
    Ok(Entries { inferred_at: Some(line_number(first.text, first.line.start)), ..entries })
}

/// The first keyword by which a deck's load differs from what its `*CLOAD` lines say, and the reason.
fn unsupported_load<'a>(sections: &[Section<'a>]) -> Option<(Line<'a>, &'static str)> {
    let first_step = sections.iter().position(|section| section.is("STEP")).unwrap_or(0);
    let moves = |row: Line<'_>| row.text().split(',').nth(3).is_some_and(|by| number(by.trim()) != Some(0.0));
    sections.iter().enumerate().find_map(|(place, section)| {
        let has = |parameter: &str| section.is("CLOAD") && section.value(parameter).is_some();
        let reason = match () {
            () if OTHER_LOADS.iter().any(|keyword| section.is(keyword)) => "this keyword changes the load",
            () if section.is("BOUNDARY") && section.rows().any(moves) => "this support moves",
            () if has("FOLLOWER") => "this load turns with its node",
            () if has("INPUT") || (section.is("INCLUDE") && place >= first_step) => {
                "loads may be in this other file"
            }
            () => return None,
        };
        Some((section.line, reason))
    })
}

/// The line because of which a load case cannot be read as one vector, and the reason. `follows_loads` tells that
/// earlier cases exist: Abaqus keeps their loads in force, unless this case replaces them.
fn unsupported_case<'a>(case: &[&Section<'a>], follows_loads: bool) -> Option<(Line<'a>, &'static str)> {
    let first = case[0];
    let replaces =
        first.value("REAL").is_some() || first.value("OP").is_some_and(|how| normalised(how) == "NEW");
    if follows_loads && !replaces {
        return Some((first.line, "without OP=NEW, the loads of earlier steps go on beside these"));
    }
    let amplitude = |section: &Section<'_>| section.value("AMPLITUDE").map(normalised);
    let other = case.iter().find(|section| amplitude(section) != amplitude(first))?;
    Some((other.line, "these loads have another amplitude than those before"))
}

/// The load cases of a deck. Each step starts one, and so does each `*CLOAD, REAL`; other `*CLOAD` sections add up.
fn loads(sections: &[Section<'_>]) -> Parsed<Variables> {
    let deck_obstacle = unsupported_load(sections);
    let mut cases = Variables::new();
    for step in sections.split(|section| section.is("STEP")) {
        let all = step.iter().filter(|section| section.is("CLOAD"));
        let (imaginary, real): (Vec<_>, Vec<_>) =
            all.partition(|section| section.value("IMAGINARY").is_some());
        imaginary.into_iter().try_for_each(Section::refuse_imaginary)?;
        for case in real.chunk_by(|_, next| next.value("REAL").is_none()) {
            let vector = match deck_obstacle.or_else(|| unsupported_case(case, !cases.is_empty())) {
                Some((line, reason)) => {
                    Err(line.fault(format!("{reason}, which one vector cannot hold: {ONE_VECTOR}")))
                }
                None => load(case),
            };
            cases.push(("CLOAD".to_owned(), vector));
        }
    }
    Ok(cases)
}

/// Reads the loads and matrices of a deck. `None` if it has no `*CLOAD`, `*MATRIX` or `*MATRIX INPUT`.
pub(super) fn parse(text: &str, settings: Settings) -> Option<Parsed<Variables>> {
    let is_keyword = |&star: &usize| {
        let before = text[..star].trim_end_matches([' ', '\t']);
        (before.is_empty() || before.ends_with(['\n', '\r']))
            && text[star + 1..].starts_with(char::is_alphabetic)
    };
    let starts: Vec<usize> = memchr::memchr_iter(b'*', text.as_bytes()).filter(is_keyword).collect();
    let ends = starts.iter().skip(1).copied().chain([text.len()]);
    let sections: Vec<Section<'_>> =
        starts.iter().zip(ends).map(|(&start, end)| Section::new(&text[..end], start)).collect();
    // An unsymmetric substructure has all entries of its stiffness, but may still have one triangle of its mass.
    let is_unsymmetric =
        sections.iter().any(|section| section.value("UNSYM").or(section.value("UNSYMM")).is_some());
    let substructures = sections.iter().filter(|section| is_unsymmetric && section.is("MATRIX"));
    let square = substructures.filter_map(|section| Some(section.values().ok()?.len())).max();
    let matrix = |section: &Section<'_>| {
        let name = |parameter: &str| section.value(parameter).unwrap_or("MATRIX").to_owned();
        match section.is("MATRIXINPUT") {
            true => Some((name("NAME"), section.matrix_input(settings))),
            false => section.is("MATRIX").then(|| (name("TYPE"), section.substructure(square))),
        }
    };
    match loads(&sections) {
        Ok(mut variables) => {
            variables.extend(sections.iter().filter_map(matrix));
            (!variables.is_empty()).then_some(Ok(variables))
        }
        fault => Some(fault),
    }
}
