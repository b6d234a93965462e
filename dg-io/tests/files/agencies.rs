//! One record in the format of each agency, written from the format's description.

use dg_io::{Purpose, Reader};
use dg_runtime::Field;

use crate::{assert_refused, with_part};

/// Samples that are 0.25 s apart, with a mean of 0.
const VALUES: [f64; 8] = [1.5, -120.25, 118.0, -0.5, -2.25, 3.0, 0.25, 0.25];

fn block(values: impl IntoIterator<Item = f64>, across: usize, form: fn(f64) -> String) -> String {
    let fields: Vec<String> = values.into_iter().map(form).collect();
    fields.chunks(across).map(|line| line.concat() + "\n").collect()
}

/// A header's numbers, of which all but the `known` ones are `unknown`.
fn header(count: usize, unknown: f64, known: &[(usize, f64)]) -> Vec<f64> {
    (1..=count).map(|place| known.iter().find(|own| own.0 == place).map_or(unknown, |own| own.1)).collect()
}

fn knet() -> String {
    "Origin Time       2011/05/06 07:08:00\nLat.              38.0\nStation Height(m) 7\nSampling Freq(Hz) 4Hz\n\
     Duration Time(s)  2\nDir.              N-S\nScale Factor      2000(gal)/8000\nMemo.             \n"
        .to_owned()
        + &block(VALUES.map(|value| 4.0 * value + 31_000.0), 8, |count| format!("{count:8} "))
}

fn smc() -> String {
    "2 CORRECTED ACCELEROGRAM\n*\nXY12\n  2011 05 06 0708\nMw= 6\nstation = A component=    270\n*\n*\n*\n*\n*\n".to_owned()
        + &block(header(48, -32768.0, &[(16, 1.0), (17, 8.0)]), 8, |x| format!("{x:10}"))
        + &block(header(50, 1.7e38, &[(2, 4.0)]), 5, |x| format!("{x:15.7E}"))
        + "| 1 2 3\n"
        + &block(VALUES, 8, |x| format!("{x:10.4E}"))
}

fn cosmos() -> String {
    let channel = |number: usize, factor: f64| {
        format!(
            "Corrected acceleration (Format v01.20 with 13 text lines)\nSta Chan  {number}: {number}0 deg (Rcrdr Chan 1)\n"
        ) + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
            + &block(header(100, -999.0, &[(34, 0.005), (62, 250.0)]), 6, |x| format!("{x:13.6}"))
            + "   8 acceleration pts, approx 2 secs, units=in/sec2(07),Format=(5F8.4)\n"
            + &block(VALUES.map(|value| factor * value), 5, |x| format!("{x:8.3}"))
            + "End-of-data\n"
    };
    channel(1, 0.0) + &channel(2, 1.0)
}

fn csmip() -> String {
    let series = |kind: &str, unit: &str, factor: f64| {
        format!("    8 points of {kind} data equally spaced at  .250 sec, in {unit}. (8f9.5)\n")
            + &block(VALUES.map(|value| factor * value), 8, |x| {
                format!("{x:9.*}", if x > 0.0 { 5 } else { 4 })
            })
    };
    "Corrected accelerogram   12345-K1234-11126.01       Chan  1: 360 Deg     from\nChan  1: 360 Deg\n    1    1 9013043\n".to_owned()
        + &series("accel", "cm/sec2", 1.0)
        + &series("veloc", "cm/sec", 0.5)
        + &series("displ", "cm", 2.0)
        + "/&  ----------  End of data for channel  1  ----------\n"
}

fn geonet() -> String {
    let component = |name: &str, factor: f64| {
        format!("Corrected accelerogram 20110506_070800_ABCS_20 GNS Science\nComponent {name}  Axis\n")
            + "Acceleration:  peak  -120.3 mm/s/s at 0.25 sec\nVelocity:  peak 1.0 mm/s at 1 sec\nDisplacement:  peak 1.0 mm at 1 sec\n"
            + &block(header(100, 0.0, &[(34, 8.0), (35, 8.0), (36, 8.0), (66, 0.25)]), 10, |x| {
                format!("{x:8}")
            })
            + &[factor, 0.5, 2.0]
                .map(|factor| block(VALUES.map(|x| factor * x), 10, |x| format!("{x:8.3}")))
                .concat()
    };
    component("N10E", 0.0) + &component("Up", 1.0)
}

fn esm() -> String {
    "EVENT_NAME: A\nEVENT_ID: 1\nEVENT_DATE_YYYYMMDD: 20110506\nSAMPLING_INTERVAL_S: 0.250000\nNDATA: 8\nSTREAM: HNN\n\
     UNITS: cm/s^2\nFULL_SCALE_G: 2\nDATA_TYPE: ACCELERATION\nUSER5: \n"
        .to_owned()
        + &block(VALUES, 1, |x| format!("{x:.6}"))
}

/// A record in each format, with the name of the component that has `VALUES`, and their unit.
pub fn every_format() -> [(String, &'static str, &'static str); 6] {
    [
        (knet(), "", "cm/s2"),
        (smc(), "", "cm/s2"),
        (cosmos(), "2", "in/s2"),
        (csmip(), "", "cm/s2"),
        (geonet(), "up", "mm/s2"),
        (esm(), "", "cm/s2"),
    ]
}

#[test]
fn each_format_gives_the_values_with_its_own_unit_and_spacing() {
    let samples: Vec<(f64, f64)> = (0..).map(|k| 0.25 * f64::from(k)).zip(VALUES).collect();
    for (file, part, unit) in every_format() {
        for saved in [file.clone(), format!("\u{feff}{}", file.replace('\n', "\r\n"))] {
            let history = with_part(saved, part, |path| Reader::new().history(path)).expect(&file);
            assert_eq!((&history.samples, history.unit.as_deref()), (&samples, Some(unit)), "{file}");
        }
    }
}

#[test]
fn a_file_with_all_fields_gives_the_one_that_is_wanted() {
    for (file, part, unit) in [(csmip(), "1", "cm"), (geonet(), "2", "mm")] {
        let history = with_part(file, part, |path| {
            Reader::new().record(path, Purpose::Motion(Field::Displacement, Some(1.0)))
        })
        .unwrap();
        assert_eq!((history.samples[1], history.unit.as_deref()), ((0.25, -240.5), Some(unit)));
    }
}

#[test]
fn a_record_that_is_cut_off_ambiguous_or_of_another_kind_is_refused() {
    let refusal = |file: &str, part: &str| {
        with_part(file, part, |path| Reader::new().history(path)).map(|_| ()).expect_err(file).to_string()
    };
    for (file, part, _) in every_format() {
        let last_value = file.rfind(['.', '3']).unwrap();
        let cut = file[..last_value].rfind('\n').unwrap();
        assert!(refusal(&file[..=cut], part).contains("the header states 8"), "{file}");
        assert_refused(with_part(&file, "", dg_io::read_matrix), "no matrix");
    }
    for (file, words) in [
        (geonet(), "(1 N10E, 2 Up)"),
        (cosmos().replace("in/sec2(07)", "counts(50)"), "the recorder's counts"),
        (smc().replace("2 CORRECTED ACCELEROGRAM", "3 VELOCITY"), "holds velocities"),
        (esm().replace("ACCELERATION", "ACCELERATION RESPONSE SPECTRUM"), "a spectrum"),
        (esm() + "0.5\n", "more numbers"),
    ] {
        assert!(refusal(&file, "").contains(words), "{file}");
    }
}
