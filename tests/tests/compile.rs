//! The macro, as a user's compiler sees it. After an intended change, run with `TRYBUILD=overwrite`.

#[test]
fn each_misuse_gets_one_error_and_each_proper_use_compiles() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("ui/fail/*.rs");
    cases.pass("ui/pass/*.rs");
}
