//! The Python scripts that hold the program against the shared cases, exact answers and other programs.

use std::process::Command;

fn shared() -> String {
    std::env::var("DG_SHARED").expect("DG_SHARED names the shared folder")
}

/// `.ci/run` names an optimised one, since some runs take ten seconds even so.
pub fn program() -> String {
    std::env::var("DG_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_dg").into())
}

fn assert_passes(script: &str, arguments: &[&str]) {
    let python = std::env::var_os("DG_PYTHON").unwrap_or("python3".into());
    let output = Command::new(python).args(["-B", script, &program()]).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
}

fn assert_own_passes(name: &str) {
    assert_passes(&format!("{}/../tests/python/{name}.py", env!("CARGO_MANIFEST_DIR")), &[&shared()]);
}

#[test]
#[ignore = "needs the shared folder, named by DG_SHARED"]
fn every_stepping_case_holds() {
    assert_passes(&format!("{}/cases/stepping.py", shared()), &[]);
}

#[test]
#[ignore = "needs the shared folder, named by DG_SHARED"]
fn every_case_of_files_holds() {
    assert_passes(&format!("{}/cases/files.py", shared()), &[]);
}

#[test]
#[ignore = "needs the shared folder, named by DG_SHARED"]
fn every_shared_model_is_as_accurate_as_is_claimed() {
    assert_own_passes("accuracy");
}

#[test]
#[ignore = "needs CalculiX, and the shared folder"]
fn one_command_gives_the_results_of_calculix() {
    assert_own_passes("peer_calculix");
}

#[test]
#[ignore = "needs OpenSeesPy, and the shared folder"]
fn one_command_gives_the_results_of_opensees() {
    assert_own_passes("peer_opensees");
}

#[test]
#[ignore = "needs OpenSeesPy, and the shared folder"]
fn links_give_the_results_of_the_nonlinear_elements_of_opensees() {
    assert_own_passes("peer_links");
}

#[test]
#[ignore = "needs eqsig, and the shared folder"]
fn spectra_are_those_of_the_exact_recurrence() {
    assert_own_passes("peer_spectra");
}
