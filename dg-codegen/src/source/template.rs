//! What the C and the Fortran file have in common: which tables and kernels they hold.

use dg_exact::tables::{Table, Tables, Transform};
use dg_exact::{Analysis, Family};
use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, UndefinedBehavior, context};

use super::error::Error;
use super::facts;
use crate::ir::Program;
use crate::kernel::Kernel;
use crate::lower;

/// A language's Jinja template, and the functions that print the tables and kernels to insert in it.
pub(super) struct Template {
    pub(super) text: &'static str,
    /// The printers of a table and of a kernel. Each takes the prefix of all names, a name, a comment and the item.
    pub(super) table: fn(&str, &str, &str, &Table) -> String,
    pub(super) kernel: fn(&str, &str, &str, &Program) -> String,
}

/// The name, the comment and the contents of a table or a kernel in the generated file.
type Part<T> = (&'static str, &'static str, T);

fn constants(tables: &Tables) -> Vec<Part<Table>> {
    let Transform { shifts, coupling, vectors, .. } = &tables.transform;
    let blocks = tables.blocks();
    let shift_parts = |k: usize, part: usize| [shifts[k].damping, shifts[k].stiffness].as_flattened()[part];
    let mut parts = vec![
        (
            "unit_shifts",
            "For each shift, mu / dt and theta / dt^2, as real and imaginary parts.",
            Table::from_fn(shifts.len(), 4, shift_parts),
        ),
        (
            "nodes",
            "Where the load is sampled, from 0 at the slab's start to 1 at its end.",
            Table::from_fn(1, tables.nodes.len(), |_, q| tables.nodes[q]),
        ),
        (
            "velocity_series",
            "What each increment adds to each Legendre coefficient of the velocity.",
            vectors.clone(),
        ),
        (
            "acceleration_series",
            "What each increment adds to each Legendre coefficient of the acceleration, times dt.",
            Table::from_fn(blocks, blocks, |l, k| tables.acceleration(l, k)),
        ),
    ];
    if let Some([damping, stiffness]) = coupling.clone() {
        if tables.method.family() == Family::Dg1 {
            parts.push((
                "later_damping",
                "The weights of the later increments in each equation, as factors of dt D.",
                damping,
            ));
        }
        parts.push((
            "later_stiffness",
            "The weights of the later increments in each equation, as factors of dt^2 A.",
            stiffness,
        ));
    }
    if tables.method.family() == Family::Dg2 {
        parts.extend([
            ("coupled_mass", "The factor of M in each block of the coupled system.", tables.mass().clone()),
            ("coupled_damping", "The factor of dt D in each block.", tables.damping().clone()),
            ("coupled_stiffness", "The factor of dt^2 A in each block.", tables.stiffness().clone()),
        ]);
    }
    parts
}

fn kernels(tables: &Tables) -> Vec<Part<Program>> {
    let part = |name, kernel: Kernel| (name, kernel.purpose(), lower::program(kernel, tables));
    let mut parts = vec![
        part("load_moments", Kernel::LoadMoments),
        part("right_hand_sides", Kernel::LoadedRightHandSides),
        part("end_values", Kernel::EndValues),
        part("dense_output", Kernel::DenseOutput),
    ];
    if tables.method.family() == Family::Dg2 {
        let coupled = Tables { transform: Transform::coupled(&tables.method), ..tables.clone() };
        let sides = lower::program(Kernel::LoadedRightHandSides, &coupled);
        let increments = lower::increments(tables);
        parts.push(("coupled_sides", "The right-hand sides of the coupled system.", sides));
        parts.push(("increments", "The increments w, from the solution of the coupled system.", increments));
    }
    parts
}

impl Template {
    pub(super) fn render(&self, tables: &Tables, analysis: &Analysis, name: &str) -> Result<String, Error> {
        let method = tables.method;
        let table = |(own, comment, table): Part<Table>| (self.table)(name, own, comment, &table);
        let kernel = |(own, comment, program): Part<Program>| (self.kernel)(name, own, comment, &program);
        let guard = format!("{name}_{}_R{}_{}_H", method.family(), method.degree(), method.quadrature());
        let values = context! {
            name => name,
            NAME => name.to_uppercase(),
            method => method.to_string(),
            family => method.family().to_string(),
            degree => method.degree(),
            quadrature => method.quadrature().to_string(),
            guard => guard.to_uppercase(),
            order => analysis.order,
            facts => facts::lines(analysis),
            shifts => tables.transform.shifts.len(),
            blocks => tables.blocks(),
            nodes => tables.nodes.len(),
            is_triangular => tables.transform.coupling.is_some(),
            tables => constants(tables).into_iter().map(table).collect::<Vec<_>>(),
            kernels => kernels(tables).into_iter().map(kernel).collect::<Vec<_>>(),
        };
        let mut environment = Environment::empty();
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        environment
            .set_syntax(SyntaxConfig::builder().trim_blocks(true).keep_trailing_newline(true).build()?);
        Ok(environment.render_str(self.text, values)?)
    }
}
