//! How fast a function of time changes, from its differences in a few windows of the run.

use dg_runtime::__shared::largest;

/// The order of the differences. Those of a wave fall like `(omega delta)^ORDER`, so they show the fastest part
/// of a sum even if it is small.
const ORDER: usize = 8;

/// Two more orders tell that part's frequency.
const POINTS: usize = ORDER + 3;

/// The spacing is doubled until the differences reach this share of the function's size. They are then far above
/// rounding, and the spacing is still a third of a radian of a plain wave.
const VISIBLE: f64 = 1e-4;

/// A part that is too fast for the spacing, so that its differences fall by less than this with two orders, counts
/// down to this share. The rounding of `omega t` adds so much to that for each radian of the run.
const UNRESOLVED: f64 = 0.25;
const FAINT: f64 = 1e-9;
const ROUNDING: f64 = 1e-12;

/// Rounding differs by up to this factor from one spacing to another.
const NOISE_MARGIN: f64 = 16.0;

/// The first and the last spacing, as shares of the run. A wave of a million periods has ten points to each
/// at the first; at the last, a window is a twelfth of the run.
const FINEST: f64 = 1e-7;
const COARSEST: f64 = 1.0 / 128.0;

/// Multiples of it lie evenly in [0, 1], in step with no period.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// In radians for each unit of time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Frequencies {
    /// That of the fastest part; 0 if there is none that a slab could miss.
    pub(super) highest: f64,
    /// The mean slope over the mean size.
    pub(super) typical: f64,
    /// The largest magnitude that was seen.
    pub(super) peak: f64,
}

/// The middles of `count` windows over a run.
pub(super) fn window_middles(count: u32, t_end: f64) -> impl Iterator<Item = f64> {
    (1..=count).map(move |k| (f64::from(k) * GOLDEN).fract() * t_end)
}

/// Where a function is looked at.
#[derive(Clone, Copy)]
pub(super) enum Windows<'a> {
    Around(&'a [f64]),
    /// Just after these times.
    After(&'a [f64]),
}

/// Windows that leave the run, or hold one of the `avoided` times, which ascend, are left out. The function
/// is known to reach the `peak` somewhere.
pub(super) fn measure(
    mut function: impl FnMut(f64) -> f64,
    windows: Windows<'_>,
    peak: f64,
    avoided: &[f64],
    t_end: f64,
) -> Frequencies {
    // A window's middle lies this many reaches after its time.
    const JUST_AFTER: f64 = 1.0 + 1e-6;
    let (times, offset) = match windows {
        Windows::Around(times) => (times, 0.0),
        Windows::After(times) => (times, JUST_AFTER),
    };
    let mut found = Frequencies { peak, ..Frequencies::default() };
    let mut spacing = FINEST * t_end;
    let mut noise = 0.0;
    while spacing <= COARSEST * t_end {
        let reach = spacing * (POINTS / 2) as f64;
        let is_smooth = |middle: &f64| {
            let next = avoided.get(avoided.partition_point(|&time| time < *middle - reach));
            *middle - reach > 0.0 && *middle + reach < next.copied().unwrap_or(t_end).min(t_end)
        };
        let mut of_order = [0.0_f64; POINTS];
        let mut slope = 0.0;
        let mut size = 0.0;
        for middle in times.iter().map(|time| time + offset * reach).filter(is_smooth) {
            let mut values: [f64; POINTS] =
                std::array::from_fn(|k| function(middle - reach + k as f64 * spacing));
            slope += (values[1] - values[0]).abs() / spacing;
            size += values[0].abs();
            for (order, most) in of_order.iter_mut().enumerate() {
                *most = most.max(largest(&values[..POINTS - order]));
                (1..POINTS - order).for_each(|k| values[k - 1] = values[k] - values[k - 1]);
            }
        }
        found.peak = found.peak.max(of_order[0]);
        if (slope / size).is_finite() {
            found.typical = slope / size;
        }
        let ratio = of_order[ORDER + 2] / of_order[ORDER];
        let least = if ratio > UNRESOLVED {
            (FAINT + ROUNDING * found.typical * t_end).min(VISIBLE)
        } else {
            VISIBLE
        };
        // A small part that even the finest spacing cannot follow is rounding, as that of `cos(t / 1000) - 1`.
        if spacing == FINEST * t_end && ratio > 1.0 && of_order[ORDER] < VISIBLE * found.peak {
            noise = NOISE_MARGIN * of_order[ORDER];
        }
        if of_order[ORDER] > (least * found.peak).max(noise) && ratio.is_finite() {
            found.highest = ratio.sqrt() / spacing;
            break;
        }
        spacing *= 2.0;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(function: fn(f64) -> f64, avoided: &[f64]) -> Frequencies {
        measure(function, Windows::Around(&window_middles(64, 10.0).collect::<Vec<_>>()), 0.0, avoided, 10.0)
    }

    #[test]
    fn a_small_fast_wave_is_found_beside_a_large_slow_one() {
        for found in [
            of(|t| t.sin() + 1e-3 * (5000.0 * t).sin(), &[]),
            of(|t| t.sin() + 1e-8 * (5000.0 * t).sin(), &[]),
        ] {
            assert!((found.highest / 5000.0 - 1.0).abs() < 0.2, "{found:?}");
        }
    }

    #[test]
    fn the_rounding_of_a_difference_is_no_wave() {
        assert!(of(|t| (1e-4 * t).cos() - 1.0, &[]).highest < 10.0);
    }

    #[test]
    fn a_wave_has_its_own_frequency_and_a_declared_kink_has_none() {
        let found = of(|t| (300.0 * t).sin(), &[]);
        assert!((found.highest / 300.0 - 1.0).abs() < 0.05 && (found.typical / 300.0 - 1.0).abs() < 0.2);
        assert_eq!(of(|t| (t - 5.0).abs(), &[5.0]).highest, 0.0);
    }
}
