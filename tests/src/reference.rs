//! The reference solver, `python/dg_reference.py`.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

/// The answers of `python/reference.py` to a list of questions.
pub fn ask(questions: &[Value]) -> Vec<Value> {
    let mut child = Command::new(std::env::var_os("DG_PYTHON").unwrap_or("python3".into()))
        .args(["-B", concat!(env!("CARGO_MANIFEST_DIR"), "/python/reference.py")])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(&serde_json::to_vec(questions).unwrap()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    let answers: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(answers.len(), questions.len());
    answers
}

pub fn numbers(value: &Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}
