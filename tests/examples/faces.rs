//! The Rust face of `tests/python/test_faces.py`. It reads a job as JSON, under Python's keywords, and prints the answer.

use dg_response::{BuiltinSolver, Question, Route};
use dg_runtime::{Bilinear, Family, Field, Link, Quadrature, Signal, SparseMatrix, System};
use serde_json::{Value, from_value, json};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn matrix(value: &Value) -> Result<SparseMatrix> {
    let rows: Vec<Vec<f64>> = from_value(value.clone())?;
    let entries =
        rows.iter().enumerate().flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &x)| (i, j, x)));
    Ok(SparseMatrix::from_triplets(rows.len(), rows[0].len(), entries)?)
}

fn with_keyword(question: Question, keyword: &str, value: Value, job: &Value) -> Result<Question> {
    Ok(match keyword {
        "M" | "K" | "D" | "influence" => question,
        "u0" => question.displacement(&from_value::<Vec<f64>>(value)?),
        "load" => {
            let (vector, formula): (Vec<f64>, String) = from_value(value)?;
            question.load(vector, dg_io::parse_signal(&formula)?)
        }
        "ground_motion" => {
            let (times, values): (Vec<f64>, Vec<f64>) = from_value(value)?;
            let influence: Vec<f64> = from_value(job["influence"].clone())?;
            question.ground_motion(&influence, 1.0, Signal::table(times.into_iter().zip(values))?)
        }
        "prescribe" => {
            let (unknown, formula): (usize, String) = from_value(value)?;
            question.prescribe(&[unknown], dg_io::parse_signal(&formula)?)
        }
        "links" => {
            let (unknown, [stiffness, yield_force, hardening]): (usize, [f64; 3]) = from_value(value)?;
            question.link(Link::new([(unknown, 1.0)], Bilinear::new(stiffness, yield_force, hardening)?))
        }
        "observe" => question.observe(&matrix(&value)?),
        "fix" => question.fix(&[from_value(value)?]),
        "modal_damping" => question.modal_damping(from_value(value)?),
        "static_start" => question.static_start(from_value(value)?),
        "absolute" => question.absolute(from_value(value)?),
        "t_end" => question.t_end(from_value(value)?),
        "accuracy" => question.accuracy(from_value(value)?),
        "dt" => question.dt(from_value(value)?),
        "tolerance" => question.tolerance(from_value(value)?),
        "solver" if value == "iterative" => question.builtin_solver(BuiltinSolver::Iterative),
        "route" if value == "full" => question.route(Route::Full),
        "scheme" => question.scheme(from_value::<String>(value)?.parse::<Family>()?, Quadrature::Exact),
        _ => return Err(format!("{keyword} is not translated").into()),
    })
}

fn main() -> Result<()> {
    let job: Value = serde_json::from_reader(std::io::stdin())?;
    let mut system = System::new(matrix(&job["M"])?, matrix(&job["K"])?)?;
    if let Some(damping) = job.get("D") {
        system = system.with_damping(matrix(damping)?)?;
    }
    let mut question =
        Question::new(&system).fields(&[Field::Displacement, Field::Velocity, Field::Acceleration]);
    for (keyword, value) in job.as_object().ok_or("a job is an object")? {
        question = with_keyword(question, keyword, value.clone(), &job)?;
    }
    let answer = question.answer()?;
    let summary = answer.summary;
    let printed = json!({
        "t": answer.times,
        "columns": answer.histories,
        "peaks": summary.peaks.iter().map(|peak| peak.value).collect::<Vec<_>>(),
        "accuracy": summary.evidence.map(|evidence| evidence.accuracy()),
        "solves": summary.statistics.solves,
        "warnings": summary.warnings.iter().map(ToString::to_string).collect::<Vec<_>>(),
    });
    println!("{printed}");
    Ok(())
}
