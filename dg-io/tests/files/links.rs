//! Files of links, and the formulas of their laws.

use dg_io::{Numbering, Result, parse_law};
use dg_runtime::{Law, Link, LinkState, SparseMatrix, System};

use crate::{assert_refused, reader_of, with_file};

/// Reads a file of links for a model whose unknowns are `7:1`, `7:2` and `9:1`.
fn read(content: impl AsRef<[u8]>) -> Result<Vec<Link<'static>>> {
    let mut reader = reader_of("7,1, 7,1, 3.0\n7,2, 7,2, 3.0\n9,1, 9,1, 3.0\n");
    let matrix = SparseMatrix::from_diagonal(&[3.0; 3]).unwrap();
    let numbering = Numbering::new(&reader, &System::new(&matrix, &matrix).unwrap()).unwrap();
    with_file(content, |path| reader.links(path, &numbering))
}

const ALL_KINDS: &str = r#"
[[link]]
name = "isolator"
between = [2, 1]
force = "4*x + 0.8*z"
rate = "30*v*(1 - z^2*(0.5 + 0.5*sign(v*z)))"

[[link]]
between = ["9:1"]
law = "bilinear"
stiffness = 2_000
yield_force = 5e1
hardening = 0.25

[[link]]
between = ["7:UY", 3]
law = "table"
of = "v"
points = [[-1, -3], [0, 0], [2.0, 1]]
"#;

#[test]
fn each_kind_of_link_is_read_however_its_lines_end() {
    let utf16: Vec<u8> =
        "\u{feff}".encode_utf16().chain(ALL_KINDS.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let endings = ["\n", "\r\n", "\r"].map(|ending| ALL_KINDS.replace('\n', ending).into_bytes());
    for content in endings.into_iter().chain([utf16]) {
        let links = read(content).unwrap();
        let weights: Vec<_> = links.iter().map(Link::weights).collect();
        assert_eq!(weights, [&[(1, 1.0), (0, -1.0)][..], &[(2, 1.0)], &[(1, 1.0), (2, -1.0)]]);
        assert_eq!(links.iter().map(Link::name).collect::<Vec<_>>(), [Some("isolator"), None, None]);
        let at = LinkState::new(0.0, 0.5, 4.0, 0.5);
        let forces: Vec<f64> = links.iter().map(|link| link.law().force(at).value).collect();
        assert_eq!(forces, [2.4, 1000.0, 2.0]);
        assert_eq!(links[0].law().rate(at).unwrap().value, 90.0);
        assert_eq!(links[1].law().yield_deformation(), Some(0.025));
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (right, wrong, line, words) in [
        ("force = \"4", "forse = \"4", 5, "`forse` is no key of a link with formulas"),
        ("between = [2, 1]", "betwen = [2, 1]", 4, "`betwen` is no key"),
        (
            "yield_force",
            "yield-force",
            12,
            "its keys are name, between, law, stiffness, yield_force, hardening",
        ),
        ("\"bilinear\"", "\"bilenear\"", 10, "must be \"bilinear\" or \"table\""),
        (
            "law = \"bilinear\"\n",
            "\n",
            11,
            "`stiffness` is no key of a link with formulas, which has no `law`",
        ),
        ("sign(", "sgn(", 6, "at character 26: expected a number, t, x, v, z, pi"),
        ("4*x", "4*u", 5, "at character 3"),
        ("0.8*z", "0.8", 5, "it does not have the state z"),
        ("rate =", "# ", 5, "give its rate"),
        ("\"4*x + 0.8*z\"", "4*x", 5, "no valid TOML"),
        ("\"4*x + 0.8*z\"", "4", 5, "`force` must be a text in quotes"),
        ("[2, 1]", "[2, 4]", 4, "there is no unknown 4: they count from 1 to 3"),
        ("[2, 1]", "[2, 0]", 4, "a link to the ground has only one entry"),
        ("[2, 1]", "[2, \"7:2\"]", 4, "both ends are the same unknown"),
        ("[2, 1]", "[3, 2, 1]", 4, "one or two unknowns"),
        ("[2, 1]", "2", 4, "one or two unknowns"),
        ("[2, 1]", "[2.5]", 4, "single unknowns"),
        ("\"9:1\"", "\"*:1\"", 9, "single unknowns"),
        ("\"9:1\"", "\"9:2\"", 9, "the model has no unknown 9:2"),
        ("between = [\"9:1\"]", "", 8, "this link has no `between`"),
        ("stiffness = 2_000", "", 8, "this link has no `stiffness`"),
        ("2_000", "-1", 11, "the stiffness is -1.0, but must be positive"),
        ("5e1", "nan", 12, "a finite number"),
        ("5e1", "\"50\"", 12, "without quotes"),
        ("0.25", "500", 13, "a share of the stiffness, from 0 to 1"),
        ("[2.0, 1]", "[0, 1]", 19, "above the one before it"),
        ("[2.0, 1]", "[2, 1, 0]", 19, "pairs in brackets"),
        ("of = \"v\"", "of = \"t\"", 18, "\"x\" or \"v\""),
        ("of = \"v\"", "name = \"isolator\"", 18, "an earlier link is named \"isolator\" too"),
        ("\"isolator\"", "\"a,b\"", 3, "without commas"),
        ("\"isolator\"", "\"2\"", 3, "more than digits"),
        ("[[link]]\nname", "[[links]]\nname", 2, "`links` is not known here"),
    ] {
        assert!(ALL_KINDS.contains(right), "{right}");
        let message = read(ALL_KINDS.replacen(right, wrong, 1)).unwrap_err().to_string();
        assert!(
            message.contains(&format!(", line {line}: ")) && message.contains(words),
            "{wrong}: {message}"
        );
    }
    for content in ["", "[link]\nbetween = [1]\nforce = 'x'"] {
        assert_refused(read(content), "each link starts with a line [[link]]");
    }
}

#[test]
fn the_derivatives_of_a_law_are_its_difference_quotients() {
    let formula =
        "x^3/(2 + v^2) + abs(v)^0.3*sign(v)*z + max(x - 0.1, 0)^1.5*cos(t*z) + 2^x*tanh(z/v) - sqrt(x)";
    let law = parse_law(formula, Some("z")).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let [t, x, v, z] = [1.0, 1.0, -1.0, 1.0].map(|sign| sign * (0.2 + random.f64()));
        let value = |dx: f64, dv: f64, dz: f64| law.force(LinkState::new(t, x + dx, v + dv, z + dz)).value;
        let found = law.force(LinkState::new(t, x, v, z));
        let step = 1e-6;
        for (slope, [dx, dv, dz]) in
            [(found.dx, [step, 0.0, 0.0]), (found.dv, [0.0, step, 0.0]), (found.dz, [0.0, 0.0, step])]
        {
            assert!((slope - (value(dx, dv, dz) - value(-dx, -dv, -dz)) / (2.0 * step)).abs() < 1e-7);
        }
    }
}

#[test]
fn a_law_has_no_force_at_rest_and_a_branch_for_each_piece() {
    let law = parse_law("sign(v) + min(max(x, -1), 1)", None).unwrap();
    assert_eq!(law.force(LinkState::default()).value, 0.0);
    let places = [(-2.0, 1.0), (0.0, 1.0), (2.0, 1.0), (0.0, -1.0), (0.5, -3.0)];
    let branches = places.map(|(x, v)| law.branch(LinkState::new(0.0, x, v, 0.0)));
    assert!(std::collections::BTreeSet::from(branches).len() == 4 && branches[3] == branches[4]);
}
