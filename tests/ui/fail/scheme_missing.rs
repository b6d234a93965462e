dg_runtime::dg_scheme!(r = 2);

fn main() {}
