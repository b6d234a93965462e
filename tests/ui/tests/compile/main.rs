//! The macro, as a user's compiler sees it. After an intended change, run with `TRYBUILD=overwrite`.
//!
//! Proper uses are modules here. As cases of trybuild, they would make it build the dependencies, and not only check them.

mod any_scope;
pub mod every_scheme;
mod stepper;

#[test]
fn each_misuse_gets_one_error() {
    trybuild::TestCases::new().compile_fail("fail/*.rs");
}
