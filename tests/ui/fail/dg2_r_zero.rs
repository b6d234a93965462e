dg_runtime::dg_scheme!(dg2, r = 0);

fn main() {
    let _ = Dg2R0::N1;
}
