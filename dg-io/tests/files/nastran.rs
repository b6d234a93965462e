//! OP4 and DMIG files, written here in each of their forms.

use dg_io::Reader;
use fastrand::Rng;

use crate::properties::random_rows;
use crate::writers::Rows;
use crate::{assert_refused, dense, with_file, with_part, written_out};

#[derive(Clone, Copy, PartialEq)]
enum Storage {
    Dense,
    Packed,
    Big,
}

/// The integers, and then the values, on one line or in one piece of a record.
type Piece = (Vec<i64>, Vec<f64>);

/// The header's integers, and the pieces of each column. `words` is the number of words in one value.
fn layout(rows: &Rows, storage: Storage, words: usize) -> ([i64; 4], Vec<Vec<Piece>>) {
    let size = rows.len();
    let mut columns = Vec::new();
    for j in 0..size {
        let column: Vec<(usize, f64)> = (1..).zip(rows.iter().map(|row| row[j])).collect();
        let strings =
            column.chunk_by(|a, b| (a.1 == 0.0) == (b.1 == 0.0)).filter(|string| string[0].1 != 0.0);
        let piece = |string: &[(usize, f64)]| {
            let [count, row] = [words * string.len() + 1, string[0].0].map(|number| number as i64);
            let integers =
                if storage == Storage::Packed { vec![65536 * count + row] } else { vec![count, row] };
            (integers, string.iter().map(|entry| entry.1).collect::<Vec<_>>())
        };
        let mut pieces: Vec<Piece> = strings.map(piece).collect();
        let count: usize =
            pieces.iter().map(|(integers, values)| integers.len() + words * values.len()).sum();
        pieces.insert(0, (vec![j as i64 + 1, 0, count as i64], vec![]));
        if storage == Storage::Dense {
            pieces = vec![(
                vec![j as i64 + 1, 1, (words * size) as i64],
                column.iter().map(|entry| entry.1).collect(),
            )];
        }
        columns.push(pieces);
    }
    columns.push(vec![(vec![size as i64 + 1, 1, words as i64], vec![1.0])]);
    let size = size as i64;
    ([size, if storage == Storage::Big { -size } else { size }, 1, 2], columns)
}

fn op4_text(rows: &Rows, storage: Storage, name: &str) -> Vec<u8> {
    let (header, columns) = layout(rows, storage, 2);
    let integers = |numbers: &[i64]| numbers.iter().map(|number| format!("{number:8}")).collect::<String>();
    let mut text = format!("{}{name:8}1P,3E24.16\n", integers(&header));
    for (numbers, values) in columns.concat() {
        text += &(integers(&numbers) + "\n");
        for line in values.chunks(3) {
            text += &(line.iter().map(|value| format!("{value:24.16E}")).collect::<String>() + "\n");
        }
    }
    text.into_bytes()
}

fn op4_binary(rows: &Rows, storage: Storage, is_big_endian: bool, word: usize) -> Vec<u8> {
    let ordered =
        |bytes: &[u8]| if is_big_endian { bytes.iter().rev().copied().collect() } else { bytes.to_vec() };
    let piece = |(integers, values): &Piece| -> Vec<u8> {
        let integers = integers.iter().flat_map(|number| ordered(&number.to_le_bytes()[..word]));
        integers.chain(values.iter().flat_map(|value| ordered(&value.to_le_bytes()))).collect()
    };
    let record = |bytes: Vec<u8>| {
        let mark = ordered(&(bytes.len() as u32).to_le_bytes());
        [mark.clone(), bytes, mark].concat()
    };
    let (header, columns) = layout(rows, storage, 8 / word);
    let mut file =
        record([piece(&(header.into(), vec![])), format!("{:1$}", "KAA", 2 * word).into()].concat());
    file.extend(columns.iter().flat_map(|pieces| record(pieces.iter().flat_map(piece).collect())));
    file
}

pub fn every_op4(rows: &Rows) -> Vec<Vec<u8>> {
    let of_storage = |storage: Storage| {
        let binary = [(false, 4), (true, 4), (false, 8), (true, 8)]
            .map(|(order, word)| op4_binary(rows, storage, order, word));
        binary.into_iter().chain([op4_text(rows, storage, "KAA")])
    };
    [Storage::Dense, Storage::Packed, Storage::Big].into_iter().flat_map(of_storage).collect()
}

/// One symmetric matrix in large, small and free fields.
pub const DMIGS: [&str; 3] = [
    "$ punched\n\
     DMIG    KAAX           0       6       2       0                       2\n\
     DMIG*   KAAX                           7               3\n\
     *                      7               3 1.500000000D+03\n\
     DMIG*   KAAX                          20               0\n\
     *                      7               3-2.500000000D-01\n\
     *                     20               0 4.000000000D+00\n",
    "GRID    7\n\
     DMIG    KAAX    0       6       1\n\
     DMIG    KAAX    7       3               7       3       1.5+3           +A\n\
     +A      20              -2.5-1\n\
     DMIG    KAAX    20                      20              4.\n",
    "dmig,KAAX,0,6,1\ndmig,KAAX,7,3,,7,3,1500.,, $ first\n,20,0,-.25\ndmig,KAAX,20,0,,20,0,4.\n",
];

#[test]
fn every_form_of_op4_reads_back_what_was_written() {
    for seed in 0..8 {
        let rows = random_rows(&mut Rng::with_seed(seed));
        for (form, bytes) in every_op4(&rows).into_iter().enumerate() {
            assert_eq!(dense(Reader::new(), bytes).unwrap(), rows, "seed {seed}, form {form}");
        }
    }
}

#[test]
fn an_op4_file_that_is_cut_off_is_refused_or_has_all_its_values() {
    let random = &mut Rng::with_seed(5);
    let rows = random_rows(random);
    for bytes in every_op4(&rows) {
        for _ in 0..60 {
            let length = random.usize(50..bytes.len());
            assert!(dense(Reader::new(), &bytes[..length]).map_or(true, |found| found == rows), "{length}");
        }
    }
}

#[test]
fn one_of_several_matrices_is_named_in_any_case() {
    let [mass, stiffness] = [2.0, 5.0].map(|value| vec![vec![value, 0.0], vec![0.0, value]]);
    let file = [op4_text(&mass, Storage::Big, "MAA"), op4_text(&stiffness, Storage::Dense, "KAA")].concat();
    let read = |file: &[u8], name: &str| with_part(file, name, dg_io::read_matrix);
    assert_eq!(written_out(&read(&file, "kaa").unwrap()), stiffness);
    assert_refused(read(&file, ""), "several matrices (MAA, KAA)");
    assert_refused(read(&file.repeat(2), "KAA"), "only MAA.1, KAA.1, MAA.2, KAA.2");
}

#[test]
fn dmig_cards_give_their_grid_labels_to_the_model_and_its_loads() {
    for file in DMIGS {
        let mut reader = Reader::new();
        let matrices = with_file(file, |path| reader.matrices(&[path])).unwrap();
        assert_eq!(written_out(&matrices[0]), [[1500.0, -0.25], [-0.25, 4.0]], "{file}");
        assert_eq!(
            reader.labels().unwrap().iter().map(ToString::to_string).collect::<Vec<_>>(),
            ["7:3", "20:0"]
        );
        let load = "DMIG,PAX,0,9,1,,,,1\nDMIG,PAX,1,0,,20,0,6.\n";
        assert_eq!(with_file(load, |path| reader.vector(path)).unwrap(), [0.0, 6.0]);
    }
}

#[test]
fn bad_dmig_cards_are_refused_with_their_line() {
    for (file, words) in [
        ("DMIG,K,0,6,3\nDMIG,K,1,1,,1,1,1.,2.\n", "line 1: variable K: it holds complex"),
        ("DMIG,K,0,6,1\nDMIG,K,1,1,,1,1,1.\n,2,1\n", "line 3: `` is not a finite number"),
        ("DMIG,K,0,6,1\nDMIG,K,1,1,,1,123,1.\n", "line 2: `123` is not a component"),
        ("DMIG,K,1,1,,1,1,1.\n", "no header"),
    ] {
        assert_refused(dense(Reader::new(), file), words);
    }
}
