dg_runtime::dg_scheme!(dg1, r = 0, quadrature = lobatto);

fn main() {}
