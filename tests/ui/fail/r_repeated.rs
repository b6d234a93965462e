dg_runtime::dg_scheme!(dg1, r = 2, r = 3);

fn main() {}
