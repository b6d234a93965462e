dg_runtime::dg_scheme!(dg1, r = 2, order = 5);

fn main() {
    let _: &dyn dg_runtime::Scheme = &Dg1R2;
    let _ = (Dg1R2::DEGREE, Dg1R2::L7, Dg1R2::exact());
}
