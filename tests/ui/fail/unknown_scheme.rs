dg_runtime::dg_scheme!(dg3, r = 2);

fn main() {}
