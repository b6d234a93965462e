//! A matrix in each format, written from the format's description.

use std::io::Write;

pub type Rows = Vec<Vec<f64>>;

/// The nonzero entries, column after column.
fn entries(rows: &Rows) -> Vec<(usize, usize, f64)> {
    (0..rows.len())
        .flat_map(|j| (0..rows.len()).map(move |i| (i, j, rows[i][j])))
        .filter(|entry| entry.2 != 0.0)
        .collect()
}

fn starts(rows: &Rows) -> Vec<usize> {
    (0..=rows.len()).map(|j| entries(rows).iter().filter(|entry| entry.1 < j).count()).collect()
}

fn doubles(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(f64::to_le_bytes).collect()
}

fn words(values: impl IntoIterator<Item = usize>) -> Vec<u8> {
    values.into_iter().flat_map(|value| (value as u32).to_le_bytes()).collect()
}

fn listed(rows: &Rows, line: fn(usize, usize, f64) -> String) -> String {
    entries(rows).into_iter().map(|(i, j, x)| line(i + 1, j + 1, x)).collect()
}

fn boeing(rows: &Rows) -> Vec<u8> {
    let (n, all) = (rows.len(), entries(rows));
    let lines = |fields: Vec<String>, count: usize| {
        fields.chunks(count).map(|line| line.concat() + "\n").collect::<String>()
    };
    let header = format!("title\n 9 3 3 3\nRUA {n} {n} {} 0\n(7I3) (9I1) (1P,3D25.16E3)\n", all.len());
    let starts = lines(starts(rows).iter().map(|start| format!("{:3}", start + 1)).collect(), 7);
    let indices = lines(all.iter().map(|entry| format!("{}", entry.0 + 1)).collect(), 9);
    (header
        + &starts
        + &indices
        + &lines(all.iter().map(|entry| format!("{:25.16e}", entry.2).replace('e', "D")).collect(), 3))
        .into()
}

fn mat4(rows: &Rows) -> Vec<u8> {
    let all = [entries(rows), vec![(rows.len() - 1, rows.len() - 1, 0.0)]].concat();
    let columns = all
        .iter()
        .map(|e| e.0 as f64 + 1.0)
        .chain(all.iter().map(|e| e.1 as f64 + 1.0))
        .chain(all.iter().map(|e| e.2));
    [words([2, all.len(), 3, 0, 2]), b"K\0".into(), doubles(columns)].concat()
}

fn mat5(rows: &Rows, compress: bool) -> Vec<u8> {
    let element = |tag: usize, data: Vec<u8>| {
        [words([tag, data.len()]), data.clone(), vec![0; data.len().next_multiple_of(8) - data.len()]]
            .concat()
    };
    let all = entries(rows);
    let head = [
        element(6, words([5, all.len()])),
        element(5, words([rows.len(); 2])),
        b"\x01\0\x01\0K\0\0\0".into(),
    ];
    let body = [
        element(5, words(all.iter().map(|e| e.0))),
        element(5, words(starts(rows))),
        element(9, doubles(all.iter().map(|e| e.2))),
    ];
    let mut variable = element(14, [head.concat(), body.concat()].concat());
    if compress {
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
        encoder.write_all(&variable).unwrap();
        let packed = encoder.finish().unwrap();
        variable = [words([15, packed.len()]), packed].concat();
    }
    [format!("{:124}", "MATLAB 5.0 MAT-file").into(), b"\x00\x01IM".into(), variable].concat()
}

fn npy(kind: &str, shape: &str, data: Vec<u8>) -> Vec<u8> {
    let header =
        format!("{:117}\n", format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}"));
    [b"\x93NUMPY\x01\x00\x76\x00".into(), header.into(), data].concat()
}

fn npz(rows: &Rows) -> Vec<u8> {
    let (all, mut zip) = (entries(rows), zip::ZipWriter::new(std::io::Cursor::new(Vec::new())));
    let indices = |values: Vec<usize>| npy("<i4", &format!("{},", values.len()), words(values));
    for (name, bytes) in [
        ("format", npy("|S3", "", b"csc".into())),
        ("shape", indices(vec![rows.len(); 2])),
        ("indptr", indices(starts(rows))),
        ("indices", indices(all.iter().map(|e| e.0).collect())),
        ("data", npy("<f8", &format!("{},", all.len()), doubles(all.iter().map(|e| e.2)))),
    ] {
        zip.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn every_format(rows: &Rows) -> Vec<Vec<u8>> {
    let (n, triplets) = (rows.len(), listed(rows, |i, j, x| format!("{i} {j} {x:e}\n")));
    let values = (0..n * n).map(|k| format!("{:e}\n", rows[k % n][k / n])).collect::<String>();
    vec![
        format!("%%MatrixMarket matrix coordinate real general\n{n} {n} {}\n{triplets}", entries(rows).len())
            .into(),
        format!("%%MatrixMarket matrix array real general\n{n} {n}\n{values}").into(),
        gzip(triplets.as_bytes()),
        triplets.into(),
        listed(rows, |i, j, x| {
            format!("{},{}, {},{}, {x:e}\n", (i / 3) as i32 - 1, i % 3 + 1, (j / 3) as i32 - 1, j % 3 + 1)
        })
        .into(),
        rows.iter()
            .map(|row| row.iter().map(|x| format!("{x:e}")).collect::<Vec<_>>().join(",") + "\n")
            .collect::<String>()
            .into(),
        boeing(rows),
        mat4(rows),
        mat5(rows, false),
        mat5(rows, true),
        npy("<f8", &format!("{n}, {n}"), doubles(rows.concat())),
        npz(rows),
    ]
}
