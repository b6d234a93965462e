//! How the library's messages are worded for `dg`: settings are named by their flags, and indices count from 1.

use dg_runtime::wording::{Message, Setting, Vocabulary};

pub(crate) struct Flags;

impl Vocabulary for Flags {
    fn name(&self, setting: Setting) -> String {
        match setting {
            Setting::Unknowns => "--dofs".to_owned(),
            Setting::KeepEnergy => "--plot".to_owned(),
            Setting::PointLoad => "--load-at".to_owned(),
            _ => format!("--{}", setting.identifier().replace('_', "-")),
        }
    }

    fn first_index(&self) -> usize {
        1
    }
}

/// The text of an error, worded with the program's flags, and preceded by any context that was added to it.
pub(crate) fn worded(error: &anyhow::Error) -> String {
    let text = |cause: &(dyn std::error::Error + 'static)| {
        let runtime = cause.downcast_ref::<dg_runtime::Error>().map(|item| item.worded(&Flags));
        let response = cause.downcast_ref::<dg_response::Error>().map(|item| item.worded(&Flags));
        let file = cause.downcast_ref::<dg_io::Error>().map(|item| item.worded(&Flags));
        runtime.or(response).or(file).unwrap_or_else(|| cause.to_string())
    };
    error.chain().map(text).collect::<Vec<_>>().join(": ")
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_setting_that_the_program_can_give_is_named_by_one_of_its_flags() {
        let command = crate::Command::command();
        let arguments = command.get_subcommands().flat_map(clap::Command::get_arguments);
        let flags: Vec<String> =
            arguments.filter_map(|item| Some(format!("--{}", item.get_long()?))).collect();
        let others = Setting::ALL.iter().copied().filter(|&setting| !flags.contains(&Flags.name(setting)));
        assert_eq!(others.collect::<Vec<_>>(), [Setting::Event, Setting::LoadTable, Setting::SampleTimes]);
    }
}
