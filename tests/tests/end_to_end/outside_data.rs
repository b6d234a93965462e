//! Real models, and samples of each format, that other people's programs wrote.

use dg_io::{Reader, read_matrix};
use dg_runtime::check::inspect;
use dg_runtime::{Family, Integrator, Load, SparseMatrix, System};
use dg_tests::models::{history, random_vector};
use dg_tests::reference::{ask, numbers};
use dg_tests::schemes::dg1;
use dg_tests::{outside_data, relative_error};
use serde_json::{Value, json};

fn path(name: &str) -> String {
    outside_data(name).display().to_string()
}

fn files_under(folder: &str) -> Vec<String> {
    let names = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    names
        .flat_map(|name| {
            if name.is_dir() { files_under(name.to_str().unwrap()) } else { vec![name.display().to_string()] }
        })
        .collect()
}

/// A part of a file's name, and the reason for refusing it.
const REFUSED: [(&str, &str); 9] = [
    ("CMAT", "complex values"),
    ("cmat", "complex values"),
    ("CMPLX", "complex values"),
    ("v7.3/", "'-v7'"),
    ("pattern", "only a pattern"),
    ("can___24", "only a pattern"),
    ("can_24", "only a pattern"),
    ("complex", "complex values"),
    ("sparse_logical", "only a pattern"),
];

/// Parts of the names of maps, records and ANSYS's binary files, which have tests of their own.
const NOT_FOR_SCIPY: [&str; 4] = [".dof", ".mapping", "/records/", ".full"];

/// A part of a file's name, and the matrices in it.
const VARIABLES: [(&str, &[&str]); 11] = [
    ("inboard_mk.op4", &["MXX", "KXX"]),
    ("nastran/single_", &["RMATS", "CMATS"]),
    (".op4", &["RMAT", "CMAT", "RCMAT"]),
    ("r_c_rc.mat", &["rmat", "cmat"]),
    ("dmig.pch", &["KAAX", "MAAX", "BAAX", "VAX"]),
    ("matrix_factory.pch", &["PATRN", "IDENT", "RANDM", "CMPLX"]),
    (
        "sparse.mat",
        &["sparse_eye", "sparse_random", "sparse_complex", "sparse_logical", "sparse_zeros", "sparse_empty"],
    ),
    ("bcsstm01.mat", &["Problem.A"]),
    ("LF10.mat", &["M", "D", "K", "C"]),
    ("shaft.mat", &["M", "C", "K"]),
    ("disk_brake100.mat", &["M", "K1", "KR", "D1", "DR", "DG"]),
];

#[test]
#[ignore = "needs the outside data that DG_SHARED names"]
fn every_matrix_file_has_scipys_values_or_is_refused_for_its_reason() {
    let files = ["formats", "models"].into_iter().flat_map(|folder| files_under(&path(folder)));
    let names = files.filter(|file| !NOT_FOR_SCIPY.iter().any(|part| file.contains(part))).flat_map(|file| {
        let variables = VARIABLES.iter().find(|(name, _)| file.contains(name));
        variables.map_or(vec![file.clone()], |(_, variables)| {
            variables.iter().map(|variable| format!("{file}:{variable}")).collect()
        })
    });
    let mut read = Vec::new();
    for name in names {
        match (read_matrix(&name), REFUSED.iter().find(|(part, _)| name.contains(part))) {
            (Err(error), Some((_, reason))) => assert!(error.to_string().contains(reason), "{error}"),
            (matrix, _) => read.push((matrix.unwrap(), name)),
        }
    }
    assert!(!read.is_empty());
    let questions: Vec<Value> =
        read.iter().map(|(_, name)| json!({"ask": "entries", "file": name})).collect();
    for ((matrix, name), expected) in read.iter().zip(ask(&questions)) {
        assert!(
            json!([[matrix.rows(), matrix.cols()], matrix.entries().collect::<Vec<_>>()]) == expected,
            "{name}"
        );
    }
}

/// The folder, the files of `M`, `A` and `D`, the rigid modes and the lowest frequency.
const MODELS: [(&str, &[&str], usize, f64); 10] = [
    ("../formats/nastran/inboard_mk.op4:", &["MXX", "KXX"], 6, 47.92668),
    ("bcsst01/", &["bcsstm01.mtx", "bcsstk01.mtx"], 0, 0.831125),
    ("bcsst01/", &["bcsstm01.mtx", "bcsstk01.rsa"], 0, 0.831125),
    ("bcsst11_12/", &["bcsstm11.mtx", "bcsstk11.mtx"], 0, 0.516003),
    ("oberwolfach_LF10/LF10.mat:", &["M", "K", "D"], 0, 196.3505),
    ("nlevp_shaft/shaft.mat:", &["M", "K", "C"], 0, 8.959261),
    ("abaqus_coordinate_block/blockC3D20_", &["MASS1.mtx", "STIF1.mtx"], 6, 449.7645),
    ("ansys_mmf_rotor/rotorAnsys", &["MassMatrixSparse.txt", "StiffnessMatrixSparse.txt"], 6, 104.6370),
    ("ansys_hbmat_beam_tmd/", &["MMatrixTMD.matrix", "KMatrixTMD.matrix", "CMatrixTMD.matrix"], 0, 0.067468),
    ("calculix_body/calculix.", &["mas", "sti"], 6, 79.18383),
];

/// Ten slabs from rest, against the reference solver. The load acts through the mass.
fn compare_with_reference(system: &System, matrices: [Value; 3], dt: f64) -> f64 {
    let (n, zeros) = (system.size(), vec![0.0; system.size()]);
    let force = system.mass().multiply(&random_vector(&mut fastrand::Rng::with_seed(1), n)).unwrap();
    let question = json!({"ask": "solve", "scheme": "dg1", "r": 3, "quadrature": "exact", "matrices": matrices, "u": zeros, "v": zeros, "force": force, "dt": dt, "slabs": 10});
    let load = Load::new().with_term(force, |t: f64| (2.0 * t + 1.0).sin());
    let (found, expected) =
        (history(Integrator::builder(system, dg1(3)).load(load), dt, 10), numbers(&ask(&[question])[0]));
    let field =
        |all: &[f64], k: usize| all.chunks(n).skip(k).step_by(2).flatten().copied().collect::<Vec<_>>();
    relative_error(&field(&found, 0), &field(&expected, 0))
        .max(relative_error(&field(&found, 1), &field(&expected, 1)))
}

fn columns(matrices: &[(&SparseMatrix, f64)]) -> Value {
    let n = matrices[0].0.rows();
    let mut values = vec![0.0; n * n];
    matrices
        .iter()
        .for_each(|(matrix, factor)| matrix.entries().for_each(|(i, j, x)| values[j * n + i] += factor * x));
    values.into()
}

#[test]
#[ignore = "needs the outside data that DG_SHARED names"]
fn every_model_has_its_published_frequency_and_agrees_with_the_reference_solver() {
    for (stem, names, rigid, frequency) in MODELS {
        let paths: Vec<String> = names.iter().map(|name| path(&format!("models/{stem}{name}"))).collect();
        let matrices = Reader::new().matrices(&paths).unwrap();
        let system =
            matrices[2..].iter().fold(System::new(&matrices[0], &matrices[1]).unwrap(), |system, d| {
                system.with_damping(d).unwrap()
            });
        let facts = inspect(&system, Family::Dg1).unwrap();
        assert!(
            facts.stiffness.nullity == rigid
                && (facts.lowest_frequency.unwrap() / frequency - 1.0).abs() < 1e-5,
            "{stem}: {facts:?}"
        );
        let damping = paths.get(2).map_or_else(|| columns(&[(&matrices[0], 0.0)]), |path| json!(path));
        let error =
            compare_with_reference(&system, [json!(paths[0]), damping, json!(paths[1])], 0.02 / frequency);
        println!("{stem}: {error:e}");
        // Both solvers carry the rounding of A u, which these stiff models amplify.
        assert!(error < 1e-8, "{stem}: {error:e}");
    }
}

#[test]
#[ignore = "needs the outside data that DG_SHARED names"]
fn the_nonsymmetric_disk_brake_agrees_with_the_reference_solver() {
    let [m, k1, kr, d1, dr, dg] = ["M", "K1", "KR", "D1", "DR", "DG"].map(|name| {
        read_matrix(path(&format!("models/nlevp_disk_brake100/disk_brake100.mat:{name}"))).unwrap()
    });
    let omega = std::f64::consts::TAU;
    let sums = [
        columns(&[(&m, 1.0)]),
        columns(&[(&d1, 1.0), (&dr, 1.0 / omega), (&dg, omega)]),
        columns(&[(&k1, 1.0), (&kr, 1.0)]),
    ];
    let [m, d, a] =
        sums.each_ref().map(|sum| dg_runtime::nalgebra::DMatrix::from_vec(100, 100, numbers(sum)));
    let error = compare_with_reference(&System::new(&m, &a).unwrap().with_damping(&d).unwrap(), sums, 1e-4);
    assert!(error < 1e-10, "{error:e}");
}

#[test]
#[ignore = "needs the outside data that DG_SHARED names"]
fn records_have_their_published_peaks_and_maps_their_nodes() {
    let mut reader = Reader::new();
    for (name, count, peak) in [
        ("elcentro_chopra.csv", 1560, 0.31882),
        ("NIS090.AT2", 4096, 0.502749),
        ("RSN6_IMPVALL.I_I-ELC180-hor1.AT2", 5372, 0.2807955),
    ] {
        let record = reader.history(path(&format!("motions/{name}"))).unwrap();
        assert_eq!(
            (
                record.samples.len(),
                record.samples.iter().fold(0.0, |peak, s| s.1.abs().max(peak)),
                record.unit.as_deref() == Some("g")
            ),
            (count, peak, true)
        );
    }
    for (name, count, second) in
        [("calculix_body/calculix.dof", 783, "1:2"), ("ansys_hbmat_beam_tmd/KMatrixTMD.mapping", 202, "50:6")]
    {
        reader.read_labels(path(&format!("models/{name}"))).unwrap();
        assert_eq!(
            (reader.labels().unwrap().len(), &*reader.labels().unwrap()[1].to_string()),
            (count, second)
        );
    }
}
