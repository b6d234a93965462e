//! Seeded round trips, and mutations that must never panic.

use dg_io::{Reader, TableWriter, read_checkpoint, read_matrix, write_checkpoint, write_matrix};
use dg_runtime::{Family, Integrator, Quadrature, RuntimeScheme, SparseMatrix, System};
use fastrand::Rng;

use crate::writers::{Rows, every_format};
use crate::{
    abaqus, agencies, ansys, assert_refused, dense, nastran, reader_of, records, tables, with_file, with_part,
};

pub fn random_rows(random: &mut Rng) -> Rows {
    let n = random.usize(6..10);
    let mut entry = |i: usize, j: usize| {
        if i.abs_diff(j) <= 1 || random.bool() {
            (random.f64() - 0.5) * 10.0_f64.powi(random.i32(-30..30))
        } else {
            0.0
        }
    };
    (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
}

fn mutated(random: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    // Headers are where the sizes are, so half of the changes go there.
    let reach = if random.bool() { bytes.len() } else { bytes.len().min(200) };
    let (mut bytes, at) = (bytes.to_vec(), random.usize(..reach));
    match random.u8(..6) {
        0 => bytes.truncate(at),
        1 => bytes[at] = random.u8(..),
        2 => bytes[at] = *random.choice(b"0123456789-+eE.,; \t\r\n\"()").unwrap(),
        3 => _ = bytes.remove(at),
        4 => _ = bytes.splice(at..at, *b"99999999999999999999"),
        _ => bytes[at..].iter_mut().take(4).for_each(|byte| *byte = 0xff),
    }
    bytes
}

#[test]
fn every_format_reads_back_what_was_written() {
    for seed in 0..30 {
        let rows = random_rows(&mut Rng::with_seed(seed));
        for (format, bytes) in every_format(&rows).into_iter().enumerate() {
            assert_eq!(dense(Reader::new(), bytes).unwrap(), rows, "seed {seed}, format {format}");
        }
    }
}

#[test]
fn a_mutated_file_gives_finite_values_or_an_error_with_its_name() {
    let random = &mut Rng::with_seed(1);
    let mut files = every_format(&random_rows(random));
    files.push("PEER\nUNITS OF G\nNPTS= 3, DT= .01 SEC\n .1E-02 -.2E-02-.3E-02\n".into());
    files.push("t;a\n0;0\n0,5;1,5\n".into());
    files.push("Eqn Node DOF\n1 5 UY\n2 5 ROTZ\n".into());
    for bytes in files.iter().cycle().take(6000) {
        with_file(mutated(random, bytes), |path| {
            let mut reader = Reader::new();
            let outcomes = [
                read_matrix(path).map(|matrix| matrix.entries().all(|entry| entry.2.is_finite())),
                reader.history(path).map(|history| history.samples.is_sorted_by_key(|sample| sample.0)),
                reader.read_labels(path).map(|()| true),
            ];
            assert!(outcomes.into_iter().all(|outcome| {
                outcome.unwrap_or_else(|error| error.to_string().contains(path.to_str().unwrap()))
            }));
        });
    }
}

#[test]
fn a_mutated_export_record_or_table_gives_finite_values_or_an_error_with_its_name() {
    let random = &mut Rng::with_seed(4);
    let mut files: Vec<(Vec<u8>, &str)> =
        nastran::every_op4(&random_rows(random)).into_iter().map(|bytes| (bytes, "")).collect();
    let whole =
        nastran::DMIGS.into_iter().chain(tables::FRAMES).chain([abaqus::LOADS]).map(|text| (text, ""));
    let named = [(abaqus::TWO_MATRICES, "K"), (abaqus::SUBSTRUCTURE, "MASS")];
    let records = records::RECORDS.iter().map(|&(text, part, _)| (text, part));
    files.extend(whole.chain(named).chain(records).map(|(text, part)| (text.into(), part)));
    files.extend(agencies::every_format().map(|(text, part, _)| (text.into(), part)));
    files.push((ansys::full_file(None), "M"));
    let of_model = reader_of(tables::FRAMES[5]);
    let is_finite = |matrix: &SparseMatrix| matrix.entries().all(|entry| entry.2.is_finite());
    let is_history = |history: dg_io::History| history.signal().is_ok();
    for (bytes, part) in files.iter().cycle().take(6000) {
        with_part(mutated(random, bytes), part, |path| {
            let outcomes = [
                read_matrix(&path).map(|matrix| is_finite(&matrix)),
                of_model.clone().rows(&path).map(|(matrix, _)| is_finite(&matrix)),
                of_model.clone().vector(&path).map(|vector| vector.iter().all(|value| value.is_finite())),
                Reader::new().history(&path).map(is_history),
                Reader::new().with_history_dt(0.5).history(&path).map(is_history),
            ];
            let name = path.split(':').next().unwrap();
            assert!(
                outcomes
                    .into_iter()
                    .all(|outcome| outcome.unwrap_or_else(|error| error.to_string().contains(name)))
            );
        });
    }
}

#[test]
fn a_large_file_is_read_in_pieces_and_its_lines_are_still_counted() {
    let matrix =
        SparseMatrix::from_triplets(90_000, 9, (0..90_000).map(|i| (i, i % 9, (i as f64).sqrt() + 1.0)))
            .unwrap();
    with_file("", |path| {
        write_matrix(path, &matrix).unwrap();
        assert_eq!(read_matrix(path).unwrap(), matrix);
        std::fs::write(
            path,
            std::fs::read_to_string(path).unwrap().replace("\n80000 ", "\n-1 ").replace('\n', "\r\n"),
        )
        .unwrap();
        assert_refused(read_matrix(path), "line 80002");
    });
}

#[test]
fn result_tables_read_back_exactly() {
    let (rows, folder) = (random_rows(&mut Rng::with_seed(2)), tempfile::tempdir().unwrap());
    for name in ["out.csv", "out.npy"] {
        let mut table = TableWriter::create(folder.path().join(name), &vec!["x"; rows.len()]).unwrap();
        rows.iter().for_each(|row| table.write(row).unwrap());
        drop(table);
        assert_eq!(dense(Reader::new(), std::fs::read(folder.path().join(name)).unwrap()).unwrap(), rows);
    }
}

#[test]
fn every_change_to_a_checkpoint_is_noticed() {
    let one = SparseMatrix::from_diagonal(&[1.0]).unwrap();
    let scheme = RuntimeScheme::new(Family::Dg1, 2, Quadrature::Exact).unwrap();
    let mut integrator =
        Integrator::builder(&System::new(&one, &one).unwrap(), scheme).velocity(&[1.0]).build().unwrap();
    integrator.run(dg_runtime::Steps::tolerance(1e-5), 3.0).unwrap();
    let bytes = with_file("", |path| {
        write_checkpoint(path, &integrator.snapshot(), &7).unwrap();
        assert_eq!(read_checkpoint(path).unwrap(), (integrator.snapshot(), 7));
        std::fs::read(path).unwrap()
    });
    let random = &mut Rng::with_seed(3);
    for changed in (0..500).map(|_| mutated(random, &bytes)).filter(|changed| *changed != bytes) {
        assert!(with_file(changed, |path| read_checkpoint::<u8>(path)).is_err());
    }
}
