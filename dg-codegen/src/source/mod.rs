//! The back ends that print a file: C, Fortran, and the IR itself.

mod c;
mod error;
mod facts;
mod fortran;
mod listing;
mod syntax;
mod template;

use std::str::FromStr;

use dg_exact::Method;
use dg_exact::tables::Tables;
pub use error::Error;

use crate::MAX_UNROLLED_DEGREE;

/// The longest name prefix. With any suffix, an identifier stays within the 63 characters that Fortran and C honour.
const LONGEST_NAME: usize = 32;

/// The language in which a scheme is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// A header in C99, which is C++ too.
    C,
    /// A module in Fortran 2008.
    Fortran,
    /// The programs of all kernels, with their operation counts.
    Ir,
}

impl FromStr for Language {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        match word {
            "c" => Ok(Self::C),
            "fortran" => Ok(Self::Fortran),
            "ir" => Ok(Self::Ir),
            _ => Err(Error::UnknownLanguage(word.to_owned())),
        }
    }
}

/// One file for a scheme. All that it defines starts with `name`, which by default is like `dg1r3`.
pub fn generate(method: Method, language: Language, name: Option<&str>) -> Result<String, Error> {
    if method.degree() > MAX_UNROLLED_DEGREE {
        return Err(Error::DegreeTooLarge(method.degree()));
    }
    let default_name = format!("{}r{}", method.family(), method.degree());
    let name = name.unwrap_or(&default_name);
    check_name(name)?;
    let analysis = method.analyze();
    if !(analysis.a_stable && analysis.energy_stable) {
        return Err(Error::Unstable);
    }
    let tables = Tables::new(method);
    match language {
        Language::C => c::header(&tables, &analysis, name),
        Language::Fortran => fortran::module(&tables, &analysis, name),
        Language::Ir => Ok(listing::listing(&tables, name)),
    }
}

/// Checks the prefix of all names. C++ reserves two underscores in a row, and each suffix starts with one.
fn check_name(name: &str) -> Result<(), Error> {
    let is_word = |word: &str| !word.is_empty() && word.chars().all(|letter| letter.is_ascii_alphanumeric());
    let is_valid = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.split('_').all(is_word)
        && name.len() <= LONGEST_NAME;
    if is_valid { Ok(()) } else { Err(Error::InvalidName { name: name.to_owned(), longest: LONGEST_NAME }) }
}
