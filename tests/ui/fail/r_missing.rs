dg_runtime::dg_scheme!(dg1);

fn main() {}
