dg_runtime::dg_scheme!(dg1, r = 1, basis = chebyshev);

fn main() {}
