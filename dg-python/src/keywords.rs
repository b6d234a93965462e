//! How the library's messages are worded for Python: settings are named by their keywords, and indices count from 0.

use dg_runtime::wording::{Message, Setting, Vocabulary};

pub(crate) struct Keywords {
    /// What a message tells the user to pass in order to scale a record.
    scale: &'static str,
}

pub(crate) const KEYWORDS: Keywords = Keywords { scale: "`motion_scale`" };

/// The vocabulary for the record of a prescribed motion, on which `motion_scale` does not act.
pub(crate) const PRESCRIBED_KEYWORDS: Keywords = Keywords { scale: "(table.t, factor * table.values)" };

impl Vocabulary for Keywords {
    fn name(&self, setting: Setting) -> String {
        let name = match setting {
            Setting::DecimalComma => "decimal_comma=True",
            Setting::Direction => "`Model.direction`",
            Setting::DofMap => "a `dof_map` to `read_model`",
            Setting::Event => "`events`",
            Setting::LoadTable => "`load`",
            Setting::MotionScale => self.scale,
            Setting::PointLoad => "`Model.point_load`",
            Setting::RecordUnit => "a `record_unit` to `read`",
            Setting::SampleTimes => "`t_eval`",
            Setting::Unknowns => "`dofs`",
            Setting::ZeroBased => "zero_based=True",
            _ => return format!("`{}`", setting.identifier()),
        };
        name.to_owned()
    }

    fn choice(&self, setting: Setting, word: &str) -> String {
        format!("{}='{word}'", setting.identifier())
    }
}

/// The texts of some warnings.
pub(crate) fn texts(warnings: &[impl Message]) -> Vec<String> {
    warnings.iter().map(|warning| warning.worded(&KEYWORDS)).collect()
}
