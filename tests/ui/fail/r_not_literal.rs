dg_runtime::dg_scheme!(dg1, r = 1 + 2);

fn main() {}
