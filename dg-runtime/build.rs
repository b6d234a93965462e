//! Compiles the error handling that METIS gets in place of its own.

fn main() {
    let source = "src/solver/supernodal/metis_errors.c";
    println!("cargo::rerun-if-changed={source}");
    #[cfg(feature = "metis")]
    cc::Build::new().file(source).compile("dg_metis_errors");
}
