//! The flags for nonlinear links.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use dg_io::LinkFile;
use dg_response::Question;

use super::inputs::Inputs;

#[derive(clap::Args)]
#[command(next_help_heading = "Nonlinear links")]
pub(super) struct LinkArguments {
    /// A TOML file of isolators, dampers, gaps and other links, each with its formula or law
    #[arg(long, value_name = "F")]
    links: Option<PathBuf>,
    /// The links whose deformation and force are written, by name or by number from 1, or none [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "links")]
    link_columns: Option<Vec<String>>,
}

impl LinkArguments {
    /// The indices of the links that `--link-columns` selects. `names` has the name or the number of every link.
    fn written(&self, names: &[String]) -> Result<Vec<usize>> {
        let Some(list) = &self.link_columns else { return Ok((0..names.len()).collect()) };
        let mut written = Vec::new();
        for item in list.iter().map(|item| item.trim()) {
            let named = names.iter().position(|name| name == item);
            let numbered = item.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            match named.or(numbered.filter(|&link| link < names.len())) {
                Some(link) => {
                    ensure!(!written.contains(&link), "it has the link {} twice", names[link]);
                    written.push(link);
                }
                None if item == "all" && list.len() == 1 => written.extend(0..names.len()),
                None if item == "none" && list.len() == 1 => {}
                None => bail!("there is no link {item}: the links are {}", names.join(", ")),
            }
        }
        Ok(written)
    }

    /// Adds the links and their columns. Only the laws are hashed here, since a checkpoint itself checks the unknowns.
    pub(super) fn apply(&self, question: Question, inputs: &mut Inputs<'_>) -> Result<Question> {
        let Some(path) = &self.links else { return Ok(question) };
        let LinkFile { links, checksum, .. } = inputs.reader.link_file(path, &inputs.numbering)?;
        inputs.checksum.update(&checksum.to_le_bytes());
        let numbered = links.iter().zip(1_usize..);
        let names: Vec<String> =
            numbered.map(|(link, number)| link.name().map_or(number.to_string(), str::to_owned)).collect();
        let written = self.written(&names).context("--link-columns")?;
        inputs.labels.links = names;
        Ok(links.into_iter().fold(question, Question::link).link_columns(&written))
    }
}
