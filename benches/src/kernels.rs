//! Generated kernels against the run-time scheme's interpreter, on data in the first-level cache.

use std::hint::black_box;

use anyhow::Result;
use dg_runtime::__private::{Arguments, Kernel};
use dg_runtime::faer::Mat;
use dg_runtime::{RuntimeScheme, Scheme};
use serde_json::{Map, Value};

use crate::median_seconds;

const ROWS: usize = 200;
const CALLS: usize = 2000;

/// Seconds for each unknown, generated and interpreted.
pub(crate) fn compare(generated: &dyn Scheme) -> Result<Value> {
    let (interpreted, m) = (RuntimeScheme::from(generated.method()), generated.method().degree() + 1);
    let mut results = Map::new();
    for (kernel, inputs, outputs) in [
        (Kernel::LoadMoments, generated.tables().nodes.len(), m),
        (Kernel::RightHandSides, 2, m),
        (Kernel::LoadedRightHandSides, 2 + m, m),
        (Kernel::Recombine, 2 + m, 2 * m),
        (Kernel::EndValues, 2 + m, 2),
        (Kernel::DenseOutput, 2 + m, 1),
        (Kernel::Operator, 3 * m, m),
    ] {
        let (input, mut output) =
            (Mat::from_fn(ROWS, inputs, |i, j| (i + j) as f64), Mat::zeros(ROWS, outputs));
        let parameters = vec![0.3; inputs];
        let mut time = |scheme: &dyn Scheme| {
            let time = median_seconds(21, || {
                (0..CALLS).for_each(|_| {
                    black_box(scheme)
                        .apply(kernel, Arguments::new(&parameters, input.as_ref(), output.as_mut()))
                });
                Ok(())
            });
            time.map(|time| time / (ROWS * CALLS) as f64)
        };
        results.insert(format!("{kernel:?}"), vec![time(generated)?, time(&interpreted)?].into());
    }
    Ok(results.into())
}
