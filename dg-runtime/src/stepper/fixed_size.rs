//! The stepper: a slab as products with small matrices.

use faer::MatRef;
use nalgebra::{DMatrix, SMatrix, SVector};

use super::fold::{Gains, Input, MOST_ROWS, fold};
use super::matrices::{Matrices, Scaling};
use crate::error::{Error, Result, check_vector, finite, first_non_finite};
use crate::scheme::lanes::Lanes;
use crate::scheme::{Array, GeneratedScheme};
use crate::slab::check_step;
use crate::span::rounding;
use crate::vectors::{State, add_scaled};

/// What a slab adds to the displacement, and to the velocity.
type Gain<const N: usize> = [[f64; N]; 2];

/// Slabs of one length for a system of `N` unknowns, without the heap and without dynamic dispatch.
///
/// All that does not depend on the state or the load is precomputed as small matrices, so a slab only multiplies by
/// them. The result is that of an [`Integrator`](crate::Integrator), to rounding. A stepper holds no state, so one
/// serves any number of runs and threads.
///
/// ```
/// use dg_runtime::nalgebra::{Matrix2, Vector2};
/// dg_runtime::dg_scheme!(dg1, r = 3);
///
/// let stiffness = Matrix2::new(2.0, -1.0, -1.0, 2.0);
/// let stepper = Dg1R3::stepper(&Matrix2::identity(), &Matrix2::zeros(), &stiffness, 0.1)?;
/// let (mut u, mut v) = (Vector2::new(1.0, 1.0), Vector2::zeros());
/// for _ in 0..100 {
///     stepper.step(&mut u, &mut v);
/// }
/// assert!((u[0] - 10.0_f64.cos()).abs() < 1e-10);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
///
/// A stepper is built on the stack, so `N (r + 3)` may be at most 192 for dG1, and `N (r + 2)` for dG2. A larger system
/// does not compile:
///
/// ```compile_fail,E0080
/// # dg_runtime::dg_scheme!(dg1, r = 3);
/// let one = dg_runtime::nalgebra::SMatrix::<f64, 33, 33>::identity();
/// let stepper = Dg1R3::stepper(&one, &one, &one, 0.1);
/// ```
pub struct Stepper<S: GeneratedScheme, const N: usize> {
    dt: f64,
    /// What a slab adds to the state for each entry of the state. Unlike the transition matrix, this keeps its digits
    /// at short steps.
    of_state: State<[Gain<N>; N]>,
    /// What a slab adds to the state for each entry of each of the load's moments.
    of_moments: S::Blocks<[Gain<N>; N]>,
    /// `D` and `A`, if `of_state` multiplies the forces `D v + A u` and `A v` in place of the state.
    unfolded: Option<[SMatrix<f64, N, N>; 2]>,
}

impl<S: GeneratedScheme, const N: usize> Stepper<S, N> {
    const FITS: () = {
        assert!(N > 0, "a stepper needs at least one unknown");
        let blocks = <S::Blocks<f64> as Array<f64>>::LEN;
        assert!(
            N * (blocks + 2) <= MOST_ROWS,
            "a stepper's N (r + 3), or N (r + 2) for dG2, may be at most 192: use a lower degree, or `Integrator`"
        );
    };

    /// Builds a stepper as the scheme's own `stepper` function does, for code that is generic over the scheme.
    ///
    /// `M` or `A` may be singular, as long as `M`, `D` and `A` have no common null vector. None need be symmetric.
    pub fn new(
        mass: &SMatrix<f64, N, N>,
        damping: &SMatrix<f64, N, N>,
        stiffness: &SMatrix<f64, N, N>,
        dt: f64,
    ) -> Result<Self> {
        let () = Self::FITS;
        check_step(dt)?;
        let view = |matrix| MatRef::from_column_major_slice(SMatrix::<f64, N, N>::as_slice(matrix), N, N);
        let mut stepper = Self {
            dt,
            of_state: State { displacement: [[[0.0; N]; 2]; N], velocity: [[[0.0; N]; 2]; N] },
            of_moments: Array::filled([[[0.0; N]; 2]; N]),
            unfolded: None,
        };
        let mut slab_matrix: S::BlockPairs<[[f64; N]; N]> = Array::filled([[0.0; N]; N]);
        let State { displacement, velocity } = &mut stepper.of_state;
        let input = fold(
            S::default().tables(),
            Matrices { mass: view(mass), damping: view(damping), stiffness: view(stiffness) },
            dt,
            Scaling {
                rows: &mut [0.0; N],
                cols: &mut [0.0; N],
                scratch: [&mut [0.0; N], &mut [0.0; N], &mut [0.0; N]],
            },
            slab_matrix.as_mut().as_flattened_mut().as_flattened_mut(),
            Gains {
                of_state: State { displacement: entries(displacement), velocity: entries(velocity) },
                of_moments: entries(stepper.of_moments.as_mut().as_flattened_mut()),
            },
        )?;
        if input == Input::Forces {
            stepper.unfolded = Some([*damping, *stiffness]);
        }
        Ok(stepper)
    }

    /// The length of a slab.
    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// Takes one slab without a load. Like a product of matrices, it checks nothing: see
    /// [`try_step_with`](Self::try_step_with).
    #[inline]
    pub fn step(&self, u: &mut SVector<f64, N>, v: &mut SVector<f64, N>) {
        self.advance([[0.0; N]; 2], u, v);
    }

    /// Takes one slab from the time `t`, under a load that is smooth within it. It does not check for NaN or
    /// infinities.
    ///
    /// `load` is called at the nodes of the scheme's rule, in ascending order: `r + 8` inside the slab, or with Lobatto
    /// quadrature `r + 1`. Two of those are its ends, moved inward by a few roundings, so that the load may jump there.
    #[inline]
    pub fn step_with(
        &self,
        u: &mut SVector<f64, N>,
        v: &mut SVector<f64, N>,
        t: f64,
        mut load: impl FnMut(f64) -> SVector<f64, N>,
    ) {
        let margin = rounding(t, t + self.dt);
        let time = |s: f64| match s {
            0.0 => t + margin,
            1.0 => t + self.dt - margin,
            _ => t + s * self.dt,
        };
        let moments = S::load_moments::<[f64; N]>(self.dt, |s| load(time(s)).into());
        let mut gain = [[0.0; N]; 2];
        for (columns, moment) in self.of_moments.as_ref().iter().zip(moments.as_ref()) {
            add_product(&mut gain, columns, moment);
        }
        self.advance(gain, u, v);
    }

    /// As [`step_with`](Self::step_with), but NaN or an infinity in the state, the load or the result is an error, and
    /// leaves the state as it was.
    pub fn try_step_with(
        &self,
        u: &mut SVector<f64, N>,
        v: &mut SVector<f64, N>,
        t: f64,
        mut load: impl FnMut(f64) -> SVector<f64, N>,
    ) -> Result<()> {
        check_vector("displacement", u.as_slice(), N)?;
        check_vector("velocity", v.as_slice(), N)?;
        let mut u_end = *u;
        let mut v_end = *v;
        let mut fault = None;
        self.step_with(&mut u_end, &mut v_end, finite("the time", t)?, |time| {
            let force = load(time);
            if let Some(row) = first_non_finite(force.as_slice()) {
                fault.get_or_insert(Error::NonFiniteLoad { time, row, value: force[row] });
            }
            force
        });
        fault.map_or(Ok(()), Err)?;
        if let Some(row) = first_non_finite(u_end.as_slice()).or_else(|| first_non_finite(v_end.as_slice())) {
            return Err(Error::NonFiniteSolution { time: t + self.dt, row });
        }
        *u = u_end;
        *v = v_end;
        Ok(())
    }

    /// Adds a slab's change to the state: the load's part `gain`, and the state's own part. The two are summed first,
    /// so that the state is rounded once.
    #[inline(always)]
    fn advance(&self, mut gain: Gain<N>, u: &mut SVector<f64, N>, v: &mut SVector<f64, N>) {
        let (first, second) = match &self.unfolded {
            None => (*u, *v),
            Some([damping, stiffness]) => {
                gain[0] = gain[0].plus_times(self.dt, (*v).into());
                (damping * *v + stiffness * *u, stiffness * *v)
            }
        };
        add_product(&mut gain, &self.of_state.displacement, &first.into());
        add_product(&mut gain, &self.of_state.velocity, &second.into());
        let [of_u, of_v] = gain;
        *u = of_u.plus((*u).into()).into();
        *v = of_v.plus((*v).into()).into();
    }

    /// The state transition matrix, `2N x 2N`: without a load, a slab multiplies `x = [u; v]` by it.
    ///
    /// Stable Rust cannot name the size `2N`, so this and [`load_matrix`](Self::load_matrix) allocate their result.
    pub fn transition(&self) -> DMatrix<f64> {
        let columns = (0..2 * N).flat_map(|column| {
            let unit = |first: usize| SVector::<f64, N>::from_fn(|i, _| f64::from(first + i == column));
            let (mut u, mut v) = (unit(0), unit(N));
            self.step(&mut u, &mut v);
            [u, v].map(<[f64; N]>::from).into_iter().flatten()
        });
        DMatrix::from_iterator(2 * N, 2 * N, columns)
    }

    /// The `2N x N` matrix by which the load `f s^power` adds to `x = [u; v]`, where `s` goes from 0 to 1 over the slab.
    ///
    /// Power 0 is a load that is held for the slab. Power 1 adds a ramp to that, with `f` as its rise.
    ///
    /// ```
    /// # use dg_runtime::nalgebra::Matrix1;
    /// # dg_runtime::dg_scheme!(dg1, r = 3);
    /// // A free unit mass moves by f dt^2 / 2 and gains the speed f dt.
    /// let stepper = Dg1R3::stepper(&Matrix1::new(1.0), &Matrix1::zeros(), &Matrix1::zeros(), 3.0)?;
    /// let held = stepper.load_matrix(0);
    /// assert!((held[0] - 4.5).abs() < 1e-14 && (held[1] - 3.0).abs() < 1e-14);
    /// # Ok::<(), dg_runtime::Error>(())
    /// ```
    pub fn load_matrix(&self, power: u32) -> DMatrix<f64> {
        let moments = S::load_moments(self.dt, |s| [s.powf(f64::from(power))]);
        let mut matrix = DMatrix::zeros(2 * N, N);
        for (columns, [moment]) in self.of_moments.as_ref().iter().zip(moments.as_ref()) {
            add_scaled(matrix.as_mut_slice(), *moment, columns.as_flattened().as_flattened());
        }
        matrix
    }
}

fn entries<const N: usize>(gains: &mut [Gain<N>]) -> &mut [f64] {
    gains.as_flattened_mut().as_flattened_mut()
}

#[inline(always)]
fn add_product<const N: usize>(sum: &mut Gain<N>, columns: &[Gain<N>; N], vector: &[f64; N]) {
    for (column, &entry) in columns.iter().zip(vector) {
        *sum = [sum[0].plus_times(entry, column[0]), sum[1].plus_times(entry, column[1])];
    }
}

impl<S: GeneratedScheme, const N: usize> Clone for Stepper<S, N> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<S: GeneratedScheme, const N: usize> std::fmt::Debug for Stepper<S, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Stepper");
        fields.field("method", &S::default().method()).field("unknowns", &N).field("dt", &self.dt);
        fields.finish_non_exhaustive()
    }
}
