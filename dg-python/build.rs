//! Sends the calls of `signal` in this library to `sigterm.rs`.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,--wrap=signal,--wrap=__sysv_signal");
    }
}
