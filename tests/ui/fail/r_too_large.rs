dg_runtime::dg_scheme!(dg1, r = 13, name = High);

fn main() {
    let _ = High::L1;
}
