//! MUMPS behind the solver trait. Every outcome is shared among all ranks before any acts on it.

use std::collections::HashMap;
use std::ffi::CString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use dg_runtime::Result;
use dg_runtime::solver::{Factors, MemoryLimit, Request, Shift, SolveOptions, Solver};

use crate::entries::{Entries, are_symmetric};
use crate::instance::{Instance, Status, error};
use crate::{World, failure, groups, memory};

/// MUMPS keeps the name of its folder in a field of this many bytes.
const LONGEST_FOLDER: usize = 255;

/// The relative residual above which a matrix is factored again with the largest pivots. Stable factors leave about
/// 1e-16; more means that small pivots have let their entries grow.
const SOUND_RESIDUAL: f64 = 1e-14;
/// Factors that leave a larger relative residual, even with the largest pivots, are refused.
const LARGEST_RESIDUAL: f64 = 1e-9;

/// A [`Solver`] on MUMPS. Each shift gets its own group of ranks where there are enough, and its factor is spread
/// within that group. The ordering of the first factorisation serves all later ones.
#[derive(Debug)]
pub struct Mumps {
    world: World,
    folder: Option<PathBuf>,
    /// This rank's MPI communicator, cached for each division of the ranks into groups that has been used.
    communicators: HashMap<Vec<Range<usize>>, i32>,
    /// The pivot order of the first analysis. It is valid for any later matrix of the same size.
    order: Vec<i32>,
}

impl Mumps {
    /// A solver on all ranks of the [`World`], each of which must call this.
    pub fn new() -> Result<Self> {
        Ok(Self { world: World::get()?, folder: None, communicators: HashMap::new(), order: Vec::new() })
    }

    /// Keeps the factors in files in this folder, and reads them for each solve. The folder must exist for each rank.
    #[must_use]
    pub fn out_of_core(self, folder: impl AsRef<Path>) -> Self {
        Self { folder: Some(folder.as_ref().to_owned()), ..self }
    }

    fn folder(&self) -> Result<Option<CString>> {
        let checked = self.folder.as_ref().map(|path| {
            let name = CString::new(path.as_os_str().as_encoded_bytes())
                .ok()
                .filter(|name| name.count_bytes() <= LONGEST_FOLDER && path.is_dir());
            name.ok_or_else(|| {
                format!(
                    "the out-of-core folder {} does not exist, or its name has over {LONGEST_FOLDER} bytes",
                    path.display()
                )
            })
        });
        self.world.agree(checked.transpose()).map_err(failure)
    }
}

/// Fails on all ranks if the status is an error on one.
fn share(world: World, mut status: Status) -> Result<()> {
    let Some(first) = world.gather(status[0].into()).iter().position(|&code| code < 0.0) else {
        return Ok(());
    };
    world.broadcast(first, &mut status);
    Err(error(status))
}

/// Runs a job on each of this rank's instances, and fails on all ranks if it fails on one.
fn everywhere(
    world: World,
    instances: &mut [Option<Instance>],
    job: fn(&mut Instance) -> Status,
) -> Result<()> {
    share(world, instances.iter_mut().flatten().map(job).find(|status| status[0] < 0).unwrap_or_default())
}

impl Solver for Mumps {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        if !request.system().has_entries() {
            return Err(failure("MUMPS needs the entries of the matrices"));
        }
        let world = self.world;
        let size = request.system().size();
        let folder = self.folder()?;
        // A group of one rank would hold the whole matrix, which the user distributed to avoid just that.
        let least_ranks = if request.system().is_distributed() { 2 } else { 1 };
        let groups = groups::assign(request.shifts(), world.size(), least_ranks);
        let own = groups.iter().position(|group| group.contains(&world.rank())).unwrap_or(0);
        let communicator = *self.communicators.entry(groups.clone()).or_insert_with(|| world.split(own));
        let symmetric = are_symmetric(world, request);
        let mut instances = Vec::new();
        for (&shift, group) in request.shifts().iter().zip(&groups) {
            let entries = Entries::share(world, request, shift, group, symmetric)?;
            instances.push(group.contains(&world.rank()).then(|| {
                Instance::new(
                    communicator,
                    size,
                    shift.width(),
                    symmetric,
                    entries,
                    &self.order,
                    folder.as_deref(),
                )
            }));
        }
        everywhere(world, &mut instances, Instance::analyse)?;
        if self.order.len() != size {
            self.order = instances
                .iter()
                .flatten()
                .next()
                .and_then(Instance::order)
                .unwrap_or_else(|| (1..=size as i32).collect());
            world.broadcast(0, &mut self.order);
        }
        let total = |instances: &[Option<Instance>], bytes: fn(&Instance) -> f64| {
            world.gather(instances.iter().flatten().map(bytes).sum())
        };
        let needs = total(&instances, Instance::estimated_bytes);
        let [limits, shared] =
            [request.memory_limit(), MemoryLimit::of_machine()].map(|own| world.gather(own as f64));
        memory::check(&needs, &limits, &world.machines(), &shared)?;
        everywhere(world, &mut instances, Instance::factor)?;
        let mut factors = Distributed {
            world,
            size,
            instances,
            hosts: groups.iter().map(|group| group.start).collect(),
            widths: request.shifts().iter().map(Shift::width).collect(),
            symmetric,
            in_core: folder.is_none(),
            bytes: [0.0; 2],
            retried: false,
        };
        let verify = |factors: &mut Distributed| -> Result<f64> {
            Ok(world.gather(request.verify(factors)?).into_iter().fold(0.0, f64::max))
        };
        let mut residual = verify(&mut factors)?;
        if residual > SOUND_RESIDUAL {
            everywhere(world, &mut factors.instances, Instance::factor_strictly)?;
            residual = verify(&mut factors)?;
        }
        let bytes = total(&factors.instances, Instance::factor_bytes);
        factors.bytes = [f64::min, f64::max].map(|pick| bytes.iter().copied().reduce(pick).unwrap_or(0.0));
        factors.retried =
            total(&factors.instances, |instance| instance.retries as f64).iter().any(|&count| count > 0.0);
        if residual > LARGEST_RESIDUAL {
            return Err(failure(format!("MUMPS's factors leave a relative residual of {residual:.1e}")));
        }
        Ok(Box::new(factors))
    }

    fn max_threads(&self) -> usize {
        1
    }
}

/// The factors of one request, spread over the ranks.
struct Distributed {
    world: World,
    size: usize,
    /// For each shift: its instance, if this rank is in its group; and the rank that gets its solution.
    instances: Vec<Option<Instance>>,
    hosts: Vec<usize>,
    /// For each shift, the doubles per matrix entry: 1 if it is real, 2 if complex.
    widths: Vec<usize>,
    symmetric: bool,
    in_core: bool,
    /// The memory of the factors on the rank with the least, and on the rank with the most.
    bytes: [f64; 2],
    retried: bool,
}

impl Distributed {
    /// Solves `parts[k]` in place with the matrix of shift `first + k`. The groups of ranks work at the same time, and
    /// then broadcast their solutions.
    fn solve_some(&mut self, first: usize, parts: &mut [&mut [f64]], is_transposed: bool) -> Result<()> {
        let mut status = Status::default();
        for (instance, x) in self.instances[first..].iter_mut().zip(&mut *parts) {
            status = instance
                .as_mut()
                .filter(|_| status[0] >= 0)
                .map_or(status, |instance| instance.solve(x, is_transposed));
        }
        share(self.world, status)?;
        parts.iter_mut().zip(&self.hosts[first..]).for_each(|(x, &host)| self.world.broadcast(host, x));
        Ok(())
    }
}

impl Factors for Distributed {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> Result<()> {
        self.solve_some(index, &mut [x], false)
    }

    fn solve_with(&mut self, index: usize, x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        self.solve_some(index, &mut [x], options.is_transposed)
    }

    fn solve_many(&mut self, index: usize, count: usize, x: &mut [f64]) -> Result<()> {
        let expected = count.saturating_mul(self.size * self.widths.get(index).copied().unwrap_or(0));
        if x.len() != expected {
            return Err(failure(format!(
                "{count} right-hand sides have {expected} entries, not {}",
                x.len()
            )));
        }
        if count == 0 { Ok(()) } else { self.solve_some(index, &mut [x], false) }
    }

    fn solve_all(&mut self, shifts: &[Shift], mut x: &mut [f64]) -> Result<()> {
        let parts = shifts.iter().map_while(|shift| x.split_off_mut(..self.size * shift.width()));
        let mut parts: Vec<&mut [f64]> = parts.collect();
        self.solve_some(0, &mut parts, false)
    }

    fn description(&self) -> String {
        let counted =
            |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        format!(
            "MUMPS {}{}, {} in {}, {:.0} to {:.0} MB of factors each",
            if self.symmetric { "LDL^T" } else { "LU" },
            if self.in_core { "" } else { " out of core" },
            counted(self.world.size(), "rank"),
            counted(self.hosts.chunk_by(|a, b| a == b).count(), "group"),
            self.bytes[0] / 1e6,
            self.bytes[1] / 1e6,
        )
    }

    /// The memory of the factors on the fullest rank. Every rank reports that, so that all make the same choices.
    fn bytes(&self) -> usize {
        if self.in_core { self.bytes[1] as usize } else { 0 }
    }

    fn warning(&self) -> Option<String> {
        self.retried.then(|| "pivoting outgrew MUMPS's workspace, so it factored again with more".to_owned())
    }
}
