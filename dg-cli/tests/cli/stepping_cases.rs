//! The shared small models on which stepping can go wrong.

use std::process::Command;

#[test]
#[ignore = "needs the shared folder, named by DG_SHARED"]
fn every_stepping_case_holds() {
    let script = format!(
        "{}/cases/stepping.py",
        std::env::var("DG_SHARED").expect("DG_SHARED names the shared folder")
    );
    let python = std::env::var_os("DG_PYTHON").unwrap_or("python3".into());
    let output = Command::new(python).args(["-B", &script, env!("CARGO_BIN_EXE_dg")]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
}
