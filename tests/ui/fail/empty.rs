dg_runtime::dg_scheme!();

fn main() {}
