//! A scratch folder in which `dg` runs.

use std::path::PathBuf;
use std::process::{Command, Output};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with `m.mtx`, `a.mtx` and `u0.txt`, whose solution is `cos t` in both unknowns.
    pub fn with_model() -> Self {
        let folder = Self::new();
        folder.write("m.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1\n");
        folder
            .write("a.mtx", "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 2\n2 1 -1\n2 2 1\n");
        folder.write("u0.txt", "1\n1\n");
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn write_vector(&self, name: &str, values: &[f64]) {
        self.write(name, values.iter().map(|x| format!("{x:e}\n")).collect::<String>());
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dg"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a run that succeeds.
    pub fn run(&self, arguments: &str) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(arguments).output().unwrap();
        let (stdout, stderr) = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        assert!(status.success(), "dg {arguments}: {stderr}");
        (stdout, stderr)
    }

    /// Checks that a run fails without a panic, and that its message has these words.
    pub fn fails(&self, arguments: &str, words: &str) {
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            matches!(output.status.code(), Some(1 | 2)) && message.contains(words),
            "dg {arguments}: {message}"
        );
    }

    /// The header and rows of a CSV file.
    pub fn table(&self, name: &str) -> (String, Vec<Vec<f64>>) {
        let text = self.read(name);
        let rows = text.lines().skip(1).map(|line| line.split(',').map(|x| x.parse().unwrap()).collect());
        (text.lines().next().unwrap().to_owned(), rows.collect())
    }
}
