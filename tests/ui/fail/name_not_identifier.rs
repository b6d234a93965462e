dg_runtime::dg_scheme!(dg1, r = 1, name = "Linear");

fn main() {}
