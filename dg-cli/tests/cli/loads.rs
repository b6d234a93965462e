use crate::folder::Folder;

/// One free unit mass, and the vector (1).
const FREE: &str = "solve --mass one --stiffness zero -r 3 --dt 0.7 --t-end 3 --output out.csv";

fn free_mass() -> Folder {
    let folder = Folder::new();
    [("one", "1\n"), ("zero", "0\n"), ("two", "2\n"), ("block", "t,f\n1,0\n1,1\n2,1\n")]
        .into_iter()
        .for_each(|(name, text)| folder.write(name, text));
    folder
}

#[test]
fn loads_pair_up_in_order_and_add() {
    let folder = free_mass();
    for (flags, momentum) in [
        ("--load-vector one --load-history block", 1.0),
        ("--load-vector two --load-expr t --load-vector one --load-history block", 10.0),
        ("--load-vector one --load-expr -100*step(t-2.99)", -1.0),
        ("--ground-motion block --influence two --motion-scale 3", -6.0),
    ] {
        folder.run(&format!("{FREE} {flags}"));
        assert!((folder.table("out.csv").1.pop().unwrap()[2] - momentum).abs() < 1e-12, "{flags}");
    }
}

#[test]
fn half_a_load_or_a_record_in_g_without_a_scale_is_an_error() {
    let folder = free_mass();
    folder.write("quake", "time,acc (g)\n0,0\n1,1\n");
    for (flags, words) in [
        ("--load-vector one", "needs one --load-history or --load-expr"),
        ("--load-expr t", "and the reverse"),
        ("--prescribe 1", "needs one --prescribe-history"),
        ("--influence one", "--ground-motion"),
        ("--ground-motion quake", "in units of g: pass --motion-scale"),
        ("--load-vector one --load-expr 1/(t-t)", "the load is inf at t ="),
    ] {
        folder.fails(&format!("{FREE} {flags}"), words);
    }
}

#[test]
fn unknowns_are_held_and_chosen_by_node() {
    let folder = Folder::new();
    folder.write("m", "10,1, 10,1, 1.\n-2,3, -2,3, 1.\n");
    folder.write("k", "10,1, 10,1, 2.\n10,1, -2,3, -1.\n10,1, 9,1, -1.\n9,1, 9,1, 1.\n-2,3, -2,3, 1.\n");
    let (_, notes) = folder.run("solve --mass m --stiffness k --fix 9:* --prescribe -2:UZ --prescribe-expr 2 --dofs 10:1 --fields u -r 5 --dt 0.1 --t-end 1 --output out.csv");
    assert!(notes.contains("read k: Abaqus node,dof list, one triangle, taken as symmetric"), "{notes}");
    let (header, rows) = folder.table("out.csv");
    assert!(header == "t,u10:1" && (rows[10][1] - (1.0 - 2.0_f64.sqrt().cos())).abs() < 1e-12);
}
