//! Why a file is not generated.

use crate::MAX_UNROLLED_DEGREE;

/// Why a file is not generated.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Error {
    #[error("unknown language `{0}`: use one of `c` (which serves C++ too), `fortran`, `ir`")]
    UnknownLanguage(String),
    #[error("r = {0} is too large to unroll: use at most {MAX_UNROLLED_DEGREE}")]
    DegreeTooLarge(usize),
    #[error("the proof of stability failed: use another degree")]
    Unstable,
    #[error(
        "`{name}` cannot be the name: start with a letter, and use at most {longest} letters, digits and single \
         underscores between them"
    )]
    InvalidName { name: String, longest: usize },
    #[error(
        "`{name}` cannot be the name, since the Fortran module already has the word `{word}`: use another"
    )]
    TakenName { name: String, word: String },
    #[error("the template is faulty: {0}")]
    Template(#[from] minijinja::Error),
}
