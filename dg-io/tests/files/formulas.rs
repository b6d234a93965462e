//! Formulas in `t`.

use dg_io::parse_signal;

use crate::assert_refused;

#[test]
fn formulas_mean_what_they_do_on_paper() {
    let t = 0.3_f64;
    for (formula, expected) in [
        ("sin(2*pi*5.5*t)", (11.0 * std::f64::consts::PI * t).sin()),
        ("exp(-t^2)", (-t * t).exp()),
        ("1/2*t - 1 - 2", t / 2.0 - 3.0),
        ("2^3^2 + 2**-t", 512.0 + 2.0_f64.powf(-t)),
        ("1.5e-1 * ABS(t - 1) / sqrt(t)", 0.15 * 0.7 / t.sqrt()),
        ("min(t, 1) * step(t - 0.1) + max(0, -t)", t),
        ("harmonic(t, 2)", (4.0 * std::f64::consts::PI * t).sin()),
    ] {
        let signal = parse_signal(formula).unwrap();
        assert!((signal.value(t) / expected - 1.0).abs() < 1e-14, "{formula}");
        let difference = (signal.value(t + 1e-6) - signal.value(t - 1e-6)) / 2e-6;
        assert!((signal.derivative(t).unwrap() - difference).abs() < 1e-6, "{formula}");
    }
}

#[test]
fn a_bad_formula_names_the_place() {
    for (formula, place) in [
        ("sin(3t)", 6),
        ("2 * x", 5),
        ("", 1),
        ("t +", 4),
        ("sin(t", 6),
        ("ricker(t, t)", 1),
        ("t)", 2),
        (&"(".repeat(9999), 51),
    ] {
        assert_refused(parse_signal(formula), &format!("at character {place}:"));
    }
}

#[test]
fn the_error_of_a_long_formula_shows_only_its_place() {
    let message = dg_io::parse_signal(&format!("{}oops{}", "t+".repeat(200), "+t".repeat(200)))
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("t+oops+t") && message.contains("character 401") && message.len() < 400,
        "{message}"
    );
}

/// Asserts that a signal's profile matches it at random times, and has this integral.
#[track_caller]
fn assert_profile(signal: &dg_runtime::Signal<'_>, end: f64, integral: f64, most_pieces: usize) {
    let profile = signal.profile(end, &[]).unwrap();
    assert!(profile.end() == end && profile.pieces() <= most_pieces, "{} pieces", profile.pieces());
    let mut random = fastrand::Rng::with_seed(3);
    let (mut sum, peak) = (0.0, profile.peak());
    for piece in profile.iter() {
        let time = piece.start + (0.01 + 0.98 * random.f64()) * piece.length();
        assert!((piece.derivatives(time)[0] - signal.value(time)).abs() <= 1e-6 * peak, "at {time}");
        sum += piece.length() * (1..).zip(piece.coefficients).map(|(k, own)| own / f64::from(k)).sum::<f64>();
    }
    assert!((sum / integral - 1.0).abs() < 1e-7, "{sum} for {integral}");
}

#[test]
fn no_pulse_of_a_formula_is_missed_however_narrow() {
    let root_pi = std::f64::consts::PI.sqrt();
    for (formula, end, integral, most_pieces) in [
        ("max(0, 1 - ((t-3.3)/2e-6)^2)", 20.0, 8e-6 / 3.0, 5),
        ("step(sin(t) - 0.9999)", 200.0, 64.0 * 0.9999_f64.acos(), 300),
        ("exp(-(1e6*sin(t/10 - 0.5))^2)", 10.0, 1e-5 * root_pi, 80),
        ("1/cosh(1e7*(t-1))", 3.0, 1e-7 * std::f64::consts::PI, 120),
        ("tanh(1e6*(t-1)) - tanh(1e6*(t-1.00001))", 3.0, 2e-5, 120),
        ("(1 + (1e5*(t-2))^2)^-2", 7.0, 0.5e-5 * std::f64::consts::PI, 150),
        ("ricker(t - 0.7, 1e5)^2", 1.0, 0.75e-5 / (2.0_f64.sqrt() * root_pi), 80),
        ("sqrt(t)", 4.0, 16.0 / 3.0, 200),
        ("abs(sin(t))", 10.0 * std::f64::consts::PI, 20.0, 50),
        ("sin(t)^2 + cos(t)^2", 10.0, 10.0, 1),
        ("1 + abs(sin(t)^2 + cos(t)^2 - 1)", 10.0, 10.0, 1),
        ("1 - cos(t/1000)", 10.0, 10.0 - 1e3 * 0.01_f64.sin(), 4),
        ("sin(t)", 1e4, 1.0 - 1e4_f64.cos(), 5000),
    ] {
        println!("{formula}");
        assert_profile(&dg_io::parse_signal(formula).unwrap(), end, integral, most_pieces);
    }
}

#[test]
fn a_function_that_declares_nothing_is_split_at_its_jumps_and_kinks() {
    use dg_runtime::Signal;
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..20 {
        let start = 0.01 + 9.0 * random.f64();
        let end = start + 2e-4 + 0.5 * random.f64().powi(4);
        let pulse = Signal::new(move |t| (3.0 * t).sin() + f64::from((start..end).contains(&t)));
        let profile = pulse.profile(10.0, &[]).unwrap();
        let jumps = (0..profile.pieces()).filter(|&index| profile.roughness(index) == Some(0));
        assert_eq!(jumps.map(|index| profile.piece(index).start).collect::<Vec<_>>(), [start, end]);
    }
    let samples: Vec<(f64, f64)> = (0..=500).map(|k| (f64::from(k) / 100.0, random.f64())).collect();
    let integral = samples.windows(2).map(|pair| (pair[0].1 + pair[1].1) / 200.0).sum();
    let table = Signal::table(samples).unwrap();
    assert_profile(&table, 5.0, integral, 500);
    assert_profile(&Signal::new(|t| table.value(t)), 5.0, integral, 700);
    assert_profile(&Signal::new(|t| f64::from((t as f32).sin())), 3.0, 1.0 - 3.0_f64.cos(), 8);
}
