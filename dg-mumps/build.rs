//! Compiles the C side against the installed headers, so that it has their layout of MUMPS's structures.

fn main() -> Result<(), String> {
    println!("cargo::rerun-if-changed=src/bridge.c");
    println!("cargo::rerun-if-env-changed=MUMPS_DIR");
    let advice = "install MPI and MUMPS (Debian: libmumps-dev, libopenmpi-dev, pkg-config), or set MUMPS_DIR and PKG_CONFIG_PATH";
    let find = |name: &str| pkg_config::Config::new().cargo_metadata(false).probe(name).ok();
    let mpi = ["mpi-c", "ompi-c", "mpich"]
        .into_iter()
        .find_map(find)
        .ok_or(format!("MPI was not found: {advice}"))?;
    let prefix = std::env::var_os("MUMPS_DIR").map(std::path::PathBuf::from);
    let mut build = cc::Build::new();
    build
        .file("src/bridge.c")
        .includes(mpi.include_paths)
        .includes(prefix.iter().map(|prefix| prefix.join("include")));
    build.try_compile("dg_mumps_bridge").map_err(|error| format!("{error}: {advice}"))?;
    for folder in mpi.link_paths.into_iter().chain(prefix.map(|prefix| prefix.join("lib"))) {
        println!("cargo::rustc-link-search=native={}", folder.display());
    }
    for library in ["zmumps", "dmumps"].into_iter().chain(mpi.libs.iter().map(String::as_str)) {
        println!("cargo::rustc-link-lib={library}");
    }
    Ok(())
}
