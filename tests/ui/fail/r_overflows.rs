dg_runtime::dg_scheme!(dg1, r = 99999999999999999999999);

fn main() {}
