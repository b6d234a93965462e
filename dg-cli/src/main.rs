//! The `dg` program.

fn main() -> std::process::ExitCode {
    dg_cli::run(std::env::args_os().collect()).into()
}
