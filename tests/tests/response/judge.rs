//! An answer's error, as an accuracy measures it.

use dg_response::{Answer, Evidence, Sink, SinkResult};

/// The relative accuracy of the exact answers.
const REFERENCE: f64 = 1e-9;

/// A sink that drops all rows, for a run of which only the summary is judged.
pub struct Discarding;

impl Sink for Discarding {
    fn row(&mut self, _: f64, _: &[f64]) -> SinkResult {
        Ok(())
    }
}

pub fn evidence(answer: &Answer) -> &Evidence {
    answer.summary.evidence.as_ref().unwrap()
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, x| x.abs().max(most))
}

/// The relative error of each column. `exact` gives a row, from its index and time.
pub fn errors(answer: &Answer, fields: usize, exact: impl Fn(usize, f64) -> Vec<f64>) -> Vec<f64> {
    let rows: Vec<Vec<f64>> = answer.times.iter().enumerate().map(|(k, &t)| exact(k, t)).collect();
    assert!(rows.len() > 20 && rows.iter().all(|row| row.len() == answer.histories.len()));
    let peaks: Vec<f64> =
        (0..rows[0].len()).map(|column| largest(rows.iter().map(|row| row[column]))).collect();
    let width = peaks.len() / fields;
    let error = |(column, history): (usize, &Vec<f64>)| {
        let floor = 1e-3 * largest(peaks[column / width * width..][..width].iter().copied());
        let differences = history.iter().zip(&rows).map(|(found, row)| found - row[column]);
        assert!(differences.clone().all(f64::is_finite));
        largest(differences) / peaks[column].max(floor)
    };
    answer.histories.iter().enumerate().map(error).collect()
}

/// The accuracy is claimed, and no column is further off than is reported for it.
#[track_caller]
pub fn assert_accurate(answer: &Answer, fields: usize, exact: impl Fn(usize, f64) -> Vec<f64>) {
    let (errors, evidence) = (errors(answer, fields, exact), evidence(answer));
    let holds = |(column, &error): (usize, &f64)| {
        // A figure is relative to the peak, which may lie between the rows.
        let seen =
            largest(answer.histories[column].iter().copied()) / answer.summary.peaks[column].value.abs();
        error <= evidence.asked && error * seen.min(1.0) <= evidence.errors[column] + REFERENCE
    };
    assert!(evidence.is_reached() && errors.iter().enumerate().all(holds), "{errors:?} {evidence:?}");
}
