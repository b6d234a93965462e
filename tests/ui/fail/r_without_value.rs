dg_runtime::dg_scheme!(dg1, r =);

fn main() {}
