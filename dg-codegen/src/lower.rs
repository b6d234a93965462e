//! From a scheme's tables to its programs. This is the one place where each [`Kernel`] is defined.
//!
//! A conjugate pair of shifts is one complex unknown, held as two real values `w`, so no kernel
//! computes a conjugate or an imaginary part that cancels.

use dg_exact::tables::{Tables, Transform};

use crate::ir::{Parameter, Program, Sum, Value, items};
use crate::kernel::Kernel;

/// The program of a kernel, for the scheme with these tables.
pub fn program(kernel: Kernel, tables: &Tables) -> Program {
    let program = match kernel {
        Kernel::LoadMoments => load_moments(tables),
        Kernel::RightHandSides => right_hand_sides(tables, false),
        Kernel::LoadedRightHandSides => right_hand_sides(tables, true),
        Kernel::Recombine => recombine(tables),
        Kernel::EndValues => end_values(tables),
        Kernel::DenseOutput => dense_output(tables),
        Kernel::Operator => operator(tables),
        Kernel::Oscillators => oscillators(tables),
    };
    program.pruned()
}

/// The load's moments. The quadrature is symmetric, and Legendre polynomials are even or odd about the slab's middle.
/// So sums and differences of mirrored samples halve the products.
fn load_moments(tables: &Tables) -> Program {
    let mut program = Program::default();
    let h = program.parameter("h");
    let count = tables.nodes.len();
    let f = program.input_block("f", count);
    let mut fold = |name: &str, sign: f64| -> Vec<Value> {
        (0..count / 2)
            .map(|q| program.define(format!("{name}{q}"), Sum::of(f[q]).plus(sign, f[count - 1 - q])))
            .collect()
    };
    let mut even = fold("even", 1.0);
    let odd = fold("odd", -1.0);
    if count % 2 == 1 {
        even.push(f[count / 2]);
    }
    let moments = (0..tables.blocks()).map(|l| {
        let samples = if l % 2 == 0 { &even } else { &odd };
        let unit = program.define(format!("unit{l}"), Sum::dot(tables.moments.row(l), samples));
        program.define(format!("moment{l}"), Sum::default().plus_scaled(h, unit))
    });
    let moments = moments.collect();
    program.output_block("moment", moments);
    program
}

/// Adds the start state's terms `g = -h (D v + A u)` and `p = -h^2 A v` to right-hand side `k`.
fn plus_forces(load: Sum, transform: &Transform, k: usize, [g, p]: [Value; 2]) -> Sum {
    let start = transform.start.row(k);
    load.plus(start[0], g).plus(start[1], p)
}

fn right_hand_sides(tables: &Tables, loaded: bool) -> Program {
    let mut program = Program::default();
    let forces = ["g", "p"].map(|name| program.input(name));
    let moments = if loaded { program.input_block("moment", tables.blocks()) } else { Vec::new() };
    let sides = (0..tables.blocks()).map(|k| {
        let load = Sum::dot(tables.transform.project.row(k), &moments);
        program.define(format!("b{k}"), plus_forces(load, &tables.transform, k, forces))
    });
    let sides = sides.collect();
    program.output_block("b", sides);
    program
}

/// The program `w = X^-1 W`, which takes the Legendre coefficients `W` of a coupled solve to the decoupling basis `X`.
/// It uses `X^-1 = project K`, which holds unless that basis was computed with Rayleigh damping.
pub fn increments(tables: &Tables) -> Program {
    let mut program = Program::default();
    let coefficients = program.input_block("coefficient", tables.blocks());
    let momenta: Vec<Value> = (0..tables.blocks())
        .map(|l| program.define(format!("momentum{l}"), Sum::dot(tables.mass().row(l), &coefficients)))
        .collect();
    let w = (0..tables.blocks())
        .map(|k| program.define(format!("w{k}"), Sum::dot(tables.transform.project.row(k), &momenta)))
        .collect();
    program.output_block("w", w);
    program
}

/// The inputs `u`, `v` and `w` of the kernels that read a solved slab.
fn solved_slab(program: &mut Program, tables: &Tables) -> ([Value; 2], Vec<Value>) {
    (["u", "v"].map(|name| program.input(name)), program.input_block("w", tables.blocks()))
}

fn recombine(tables: &Tables) -> Program {
    let mut program = Program::default();
    let h = program.parameter("h");
    let ([u, v], w) = solved_slab(&mut program, tables);
    let constant = |l: usize| f64::from(l == 0);
    let velocity = (0..tables.blocks()).map(|l| {
        let increment = Sum::dot(tables.transform.vectors.row(l), &w);
        program.define(format!("velocity{l}"), increment.plus(constant(l), v))
    });
    let velocity: Vec<Value> = velocity.collect();
    let displacement = (0..tables.integration.rows()).map(|l| {
        let integral = program.define(format!("integral{l}"), Sum::dot(tables.integration.row(l), &velocity));
        let sum = Sum::default().plus(constant(l), u).plus_scaled(h, integral);
        program.define(format!("displacement{l}"), sum)
    });
    let displacement = displacement.collect();
    program.output_block("displacement", displacement);
    program.output_block("velocity", velocity);
    program
}

/// Adds the outputs `u_end` and `v_end`. The small increments `w` are summed before the state is added, so that it is
/// rounded once. The sum runs from the last increment to the first, the order in which they are solved.
fn output_end(program: &mut Program, transform: &Transform, h: Parameter, [u, v]: [Value; 2], w: &[Value]) {
    let gain = program.define("gain", Sum::dot_from_last(transform.end_velocity(), w));
    let mean_gain = program.define("mean_gain", Sum::dot_from_last(transform.end_displacement(), w));
    let mean = program.define("mean", Sum::of(v).plus(1.0, mean_gain));
    program.output("u_end", Sum::of(u).plus_scaled(h, mean));
    program.output("v_end", Sum::of(v).plus(1.0, gain));
}

fn end_values(tables: &Tables) -> Program {
    let mut program = Program::default();
    let h = program.parameter("h");
    let (state, w) = solved_slab(&mut program, tables);
    output_end(&mut program, &tables.transform, h, state, &w);
    program
}

fn dense_output(tables: &Tables) -> Program {
    let mut program = Program::default();
    solved_slab(&mut program, tables);
    let inputs: Vec<Value> = items(&program.inputs).collect();
    let weights = program.parameter_block("weight", inputs.len());
    let terms = weights.into_iter().zip(inputs);
    program
        .output("field", terms.fold(Sum::default(), |sum, (weight, input)| sum.plus_scaled(weight, input)));
    program
}

fn operator(tables: &Tables) -> Program {
    let mut program = Program::default();
    let h = program.parameter("h");
    let [mv, dv, av] = ["mv", "dv", "av"].map(|name| program.input_block(name, tables.blocks()));
    let products = (0..tables.blocks()).map(|l| {
        let elastic = program.define(format!("elastic{l}"), Sum::dot(tables.stiffness().row(l), &av));
        let force = Sum::dot(tables.damping().row(l), &dv).plus_scaled(h, elastic);
        let force = program.define(format!("force{l}"), force);
        program.define(format!("y{l}"), Sum::dot(tables.mass().row(l), &mv).plus_scaled(h, force))
    });
    let products = products.collect();
    program.output_block("y", products);
    program
}

/// The whole slab of a diagonal model in one pass. Each solve is a product with the inverse. The shifted systems are
/// solved from the last to the first, since in a Schur form each depends on those after it.
fn oscillators(tables: &Tables) -> Program {
    let transform = &tables.transform;
    let mut program = Program::default();
    let h = program.parameter("h");
    let shares = program.parameter_block("share", tables.blocks());
    let [u, v, d, a] = ["u", "v", "d", "a"].map(|name| program.input(name));
    let [inverse, load] = ["inverse", "load"].map(|name| program.input_block(name, tables.blocks()));
    let av = program.define("av", Sum::default().plus_product(a, v));
    let g = program.define("g", Sum::default().plus_product(a, u).plus_product(d, v));
    let p = program.define("p", Sum::default().plus_scaled(h, av));
    let h_a = program.define("h_a", Sum::default().plus_scaled(h, a));

    // The last rows of `w`, as far as they are solved.
    let mut w: Vec<Value> = Vec::new();
    for shift in transform.shifts.iter().rev() {
        let solved = tables.blocks() - w.len();
        let row = solved - shift.width();
        let sides = (row..solved).map(|k| {
            let mut side = plus_forces(Sum::default(), transform, k, [g, p]).plus_scaled(shares[k], load[k]);
            let couplings = transform.coupling.iter().flatten().zip([("later_d", d), ("later_a", h_a)]);
            for (table, (name, diagonal)) in couplings {
                let later = Sum::dot_from_last(&table.row(k)[solved..], &w);
                if !later.terms.is_empty() {
                    side = side.plus_product(diagonal, program.define(format!("{name}{k}"), later));
                }
            }
            program.define(format!("b{k}"), side)
        });
        let sides: Vec<Value> = sides.collect();
        let parts = product(&inverse[row..solved], &sides).into_iter().zip(row..);
        w.splice(..0, parts.map(|(part, k)| program.define(format!("w{k}"), part)));
    }
    program.output_block("w", w.clone());
    output_end(&mut program, transform, h, [u, v], &w);
    program
}

/// The product of two real numbers `[x]`, or of two complex numbers `[re, im]`, in the same form.
fn product(x: &[Value], y: &[Value]) -> Vec<Sum> {
    let real = Sum::default().plus_product(x[0], y[0]);
    match (x, y) {
        (&[x_re, x_im], &[y_re, y_im]) => vec![
            real.minus_product(x_im, y_im),
            Sum::default().plus_product(x_re, y_im).plus_product(x_im, y_re),
        ],
        _ => vec![real],
    }
}
