//! From a scheme's tables to its kernels. `dg_runtime`'s `Kernel` states what each must compute.
//!
//! A conjugate pair of shifts is one complex unknown, held as two real values `w`, so no kernel
//! computes a conjugate or an imaginary part that cancels.

use dg_exact::tables::Tables;

use crate::ir::{Kernel, Sum, Value};

pub(crate) fn kernels(tables: &Tables) -> Vec<Kernel> {
    [
        load_moments(tables),
        right_hand_sides(tables, false),
        right_hand_sides(tables, true),
        recombine(tables),
        end_values(tables),
        dense_output(tables),
        operator(tables),
    ]
    .map(Kernel::pruned)
    .into()
}

/// The rule is symmetric, and Legendre polynomials are even or odd about the slab's middle. So sums
/// and differences of mirrored samples halve the products.
fn load_moments(tables: &Tables) -> Kernel {
    let mut kernel = Kernel::new("LoadMoments");
    let h = kernel.parameter("h");
    let count = tables.nodes.len();
    let f = kernel.input_block("f", count);
    let mut fold = |name: &str, sign: f64| -> Vec<Value> {
        (0..count / 2)
            .map(|q| kernel.define(format!("{name}{q}"), Sum::of(f[q]).plus(sign, f[count - 1 - q])))
            .collect()
    };
    let (mut even, odd) = (fold("even", 1.0), fold("odd", -1.0));
    if count % 2 == 1 {
        even.push(f[count / 2]);
    }
    for l in 0..tables.blocks() {
        let samples = if l % 2 == 0 { &even } else { &odd };
        let unit = kernel.define(format!("unit{l}"), Sum::dot(tables.moments.row(l), samples));
        kernel.output(format!("moment{l}"), Sum::default().plus_scaled(h, unit));
    }
    kernel
}

fn right_hand_sides(tables: &Tables, loaded: bool) -> Kernel {
    let mut kernel = Kernel::new(if loaded { "LoadedRightHandSides" } else { "RightHandSides" });
    let (g, p) = (kernel.input("g"), kernel.input("p"));
    let moments = kernel.input_block("moment", if loaded { tables.blocks() } else { 0 });
    for k in 0..tables.blocks() {
        let start = tables.transform.start.row(k);
        let sum = Sum::dot(tables.transform.project.row(k), &moments).plus(start[0], g).plus(start[1], p);
        kernel.output(format!("b{k}"), sum);
    }
    kernel
}

/// The inputs `u`, `v` and `w` of the kernels that read a solved slab.
fn solved_slab(kernel: &mut Kernel, tables: &Tables) -> (Value, Value, Vec<Value>) {
    (kernel.input("u"), kernel.input("v"), kernel.input_block("w", tables.blocks()))
}

fn recombine(tables: &Tables) -> Kernel {
    let mut kernel = Kernel::new("Recombine");
    let h = kernel.parameter("h");
    let (u, v, w) = solved_slab(&mut kernel, tables);
    let constant = |l: usize| f64::from(l == 0);
    let velocity: Vec<Value> = (0..tables.blocks())
        .map(|l| {
            kernel.define(format!("v{l}"), Sum::dot(tables.transform.vectors.row(l), &w).plus(constant(l), v))
        })
        .collect();
    for l in 0..tables.integration.rows() {
        let integral = kernel.define(format!("integral{l}"), Sum::dot(tables.integration.row(l), &velocity));
        kernel.output(format!("u{l}"), Sum::default().plus(constant(l), u).plus_scaled(h, integral));
    }
    kernel.outputs.extend(velocity);
    kernel
}

fn end_values(tables: &Tables) -> Kernel {
    let mut kernel = Kernel::new("EndValues");
    let h = kernel.parameter("h");
    let (u, v, w) = solved_slab(&mut kernel, tables);
    // The small increments are summed first, so that the state is rounded once.
    let gain = kernel.define("gain", Sum::dot(tables.transform.end_velocity(), &w));
    let mean_gain = kernel.define("mean_gain", Sum::dot(tables.transform.end_displacement(), &w));
    let mean = kernel.define("mean", Sum::of(v).plus(1.0, mean_gain));
    kernel.output("u_end", Sum::of(u).plus_scaled(h, mean));
    kernel.output("v_end", Sum::of(v).plus(1.0, gain));
    kernel
}

fn dense_output(tables: &Tables) -> Kernel {
    let mut kernel = Kernel::new("DenseOutput");
    solved_slab(&mut kernel, tables);
    let mut sum = Sum::default();
    for (k, input) in kernel.inputs.clone().into_iter().enumerate() {
        sum = sum.plus_scaled(kernel.parameter(format!("weight{k}")), input);
    }
    kernel.output("value", sum);
    kernel
}

fn operator(tables: &Tables) -> Kernel {
    let mut kernel = Kernel::new("Operator");
    let h = kernel.parameter("h");
    let [mv, dv, av] = ["mv", "dv", "av"].map(|stem| kernel.input_block(stem, tables.blocks()));
    for l in 0..tables.blocks() {
        let elastic = kernel.define(format!("elastic{l}"), Sum::dot(tables.stiffness().row(l), &av));
        let force = kernel
            .define(format!("force{l}"), Sum::dot(tables.damping().row(l), &dv).plus_scaled(h, elastic));
        kernel.output(format!("y{l}"), Sum::dot(tables.mass().row(l), &mv).plus_scaled(h, force));
    }
    kernel
}
