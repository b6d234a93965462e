//! The file of `--cases`: each case is a set of load flags, and is parsed as the command line is.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, Command, FromArgMatches};
use dg_io::WrittenCase;
use dg_response::{Case, Question};

use super::inputs::Inputs;
use super::loads::LoadArguments;
use super::suite::RESERVED_NAMES;

/// The load flags that belong to the whole run.
const NOT_OF_A_CASE: [&str; 2] = ["suite", "fix"];

const NAME: &str = "name";

/// The signs that a file's name cannot have on Windows, or on any system.
const FORBIDDEN: &str = r#"/\:*?"<>|"#;

/// The name of a case, which names its files too.
fn name_of(case: &WrittenCase, earlier: &[String]) -> Result<String> {
    let given = case.values.iter().find(|(key, _)| key == NAME);
    let name = given.map_or_else(|| format!("case-{}", earlier.len() + 1), |(_, name)| name.clone());
    let is_forbidden = |letter: char| letter.is_control() || FORBIDDEN.contains(letter);
    ensure!(
        !name.trim().is_empty() && !name.starts_with('.') && !name.contains(is_forbidden),
        "`name` is {name:?}, but names a file: it must not be empty, start with a point, or hold any of {FORBIDDEN}"
    );
    let mut taken = earlier.iter().map(String::as_str).chain(RESERVED_NAMES);
    ensure!(!taken.any(|taken| taken.to_lowercase() == name.to_lowercase()), "the `name` {name:?} is taken");
    Ok(name)
}

/// Reads the loads of a case. Its files are found from the `folder` of the file of cases.
fn read(case: &WrittenCase, flags: &mut Command, folder: &Path, inputs: &mut Inputs<'_>) -> Result<Case> {
    let names_a_file = |key: &str| {
        let flag = flags.get_arguments().find(|flag| flag.get_long() == Some(key));
        flag.and_then(|flag| flag.get_value_names()).is_some_and(|names| names[0] == "F")
    };
    let word = |(key, value): &(String, String)| {
        let mut word = OsString::from(format!("--{key}="));
        word.push(if names_a_file(key) { folder.join(value) } else { value.into() });
        word
    };
    let words: Vec<OsString> = case.values.iter().filter(|(key, _)| key != NAME).map(word).collect();
    let matches = flags.try_get_matches_from_mut(words).map_err(|error| {
        let text = error.render().to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        anyhow!(cause.split_whitespace().collect::<Vec<_>>().join(" "))
    })?;
    let loads = LoadArguments::from_arg_matches(&matches)?;

    // A case's own settings end with it.
    let (settings, interpolation) =
        (dg_io::Reader::new().with_settings_of(inputs.reader), inputs.interpolation);
    *inputs.reader = loads.records.apply(std::mem::take(inputs.reader));
    let of_command = std::mem::replace(&mut inputs.matches, matches);
    let outcome = loads.read(inputs);
    inputs.matches = of_command;
    inputs.interpolation = interpolation;
    *inputs.reader = std::mem::take(inputs.reader).with_settings_of(&settings);
    inputs.labels.has_ground_motion |= loads.has_ground_motion();
    Ok(outcome?.0)
}

/// Gives the question the cases of a file, and the labels their names.
pub(super) fn apply(path: &Path, question: Question, inputs: &mut Inputs<'_>) -> Result<Question> {
    let mut flags =
        LoadArguments::augment_args(Command::new("case").no_binary_name(true).disable_help_flag(true));
    let of_flags =
        flags.get_arguments().filter_map(|flag| flag.get_long()).filter(|key| !NOT_OF_A_CASE.contains(key));
    let keys: Vec<String> = [NAME].into_iter().chain(of_flags).map(str::to_owned).collect();
    let written = inputs.reader.cases(path, &keys)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut outcome = Ok(());
    // The question takes each case as it is read, and lets equal directions share their memory.
    let cases = written.iter().map_while(|case| {
        let loads = name_of(case, &inputs.labels.cases).and_then(|name| {
            inputs.labels.cases.push(name);
            read(case, &mut flags, folder, inputs)
        });
        let place = || format!("{}, the case in line {}", path.display(), case.line);
        loads.with_context(place).map_err(|error| outcome = Err(error)).ok()
    });
    let question = question.cases(cases);
    outcome.map(|()| question)
}
