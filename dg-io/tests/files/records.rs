//! Records in the many layouts that users bring.

use dg_io::{History, Purpose, Reader, Result};
use dg_runtime::Field;

use crate::{assert_refused, with_file, with_part};

const SAMPLES: [(f64, f64); 5] = [(0.0, 0.5), (0.25, -1.5), (0.5, 2.0), (0.75, -0.25), (1.0, 1.0)];

/// Files that hold `SAMPLES`, each with the column to name and whether the reader must be given the spacing.
pub const RECORDS: &[(&str, &str, bool)] = &[
    ("# Units: g; dt = 250 ms\ntime (s),acc\n0,0.5\n0.25,-1.5\n0.5,2\n0.75,-0.25\n1,1\n", "", false),
    ("United States, 10 ms\n load\n0 0.5\n0.25 -1.5\n0.5 2\n0.75 -0.25\n1 1\n", "", false),
    ("TIME (US),ACC\n0,0.5\n2.5e5,-1.5\n5e5,2\n7.5e5,-0.25\n1e6,1\n", "", false),
    ("dt = 0.25 min = -1.5 max = 2\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("# dt = 2.5D-01\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("# dt = 25.E+01 (ms)\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("dt,250,ms\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("Time (us)  Ground acceleration\n0 0.5\n2.5e5 -1.5\n5e5 2\n7.5e5 -0.25\n1e6 1\n", "", false),
    ("Zeit,\"Acc time\nhistory\"\n0,0.5\n0.25,-1.5\n0.5,2\n0.75,-0.25\n1,1\n", "", false),
    ("0,1\n0,0.5\n0.25,-1.5\n0.5,2\n0.75,-0.25\n1,1\n", "", false),
    ("Samples,acc\n100,0.5\n101,-1.5\n102,2\n103,-0.25\n104,1\n", "", true),
    (
        "PC time,t,acc\n10:00:00,0,0.5\n10:00:00,0.25,-1.5\n10:00:00,0.5,2\n10:00:01,0.75,-0.25\n10:00:01,1,1\n",
        "acc",
        false,
    ),
    ("dt=0.25, Ms=7.1\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("NPTS=5, DT=250 ms\n0.5 -1.5 2 -0.25 1\n", "", false),
    ("Time of min and max, in US (Ms 7)\n0 0.5\n0.25 -1.5\n0.5 2\n0.75 -0.25\n1 1\n", "", false),
    ("0,1\n0.0,0.5\n0.25,-1.5\n0.5,2.0\n0.75,-0.25\n1.0,1.0\n", "", false),
    ("sample,elapsed_ms,acc\n1,0,0.5\n2,250,-1.5\n3,500,2\n4,750,-0.25\n5,1000,1\n", "", false),
    ("\ttime\tacc\n0\t0\t0.5\n1\t0.25\t-1.5\n2\t0.5\t2\n3\t0.75\t-0.25\n4\t1\t1\n", "3", false),
    (",0,1,2,3,4\ntime,0,0.25,0.5,0.75,1\nacc,0.5,-1.5,2,-0.25,1\n", "", false),
    ("0.5\n-1.5\n2\n-0.25\n1\n", "", true),
    ("acc\n0.5\n-1.5\n2\n-0.25\n1\n", "", true),
    ("0.5-1.5 2.0\n-0.25 1\n", "", true),
    ("0.5,-1.5,2,-0.25,1\n", "", true),
    (",0\n0,0.5\n1,-1.5\n2,2.0\n3,-0.25\n4,1.0\n", "", true),
    ("x y\n9 0.5\n3 -1.5\n4 2\n1 -0.25\n0 1\n", "y", true),
    ("Station 12, east\n5 0.25\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("0.25 5\n0.5 -1.5 2 -0.25\n1\n", "", false),
    ("5 0.25\n0 0.5\n0.25 -1.5\n0.5 2\n0.75 -0.25\n1 1\n", "", false),
    ("# dt = 250 ms\n0.5 -1.5\n2 -0.25\n1\n", "", false),
    ("SAMPLING_INTERVAL_S: 0.25\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("0 0.25 0.5 0.75 1\n0.5 -1.5 2 -0.25 1\n", "", false),
    ("time,0,0.25,0.5,0.75,1\nn,0,0,0,0,0\ne,0.5,-1.5,2,-0.25,1\n", "e", false),
    ("0, 0.5, 0.25, -1.5, 0.5, 2\n0.75, -0.25, 1, 1\n", "", false),
    ("t,u4:1,a4:1\n0,9,0.5\n0.25,9,-1.5\n0.5,9,2\n0.75,9,-0.25\n1,9,1\n", "a4:1", false),
    (
        "# Time (s) North (m/s2) East (m/s2)\n0 9 0.5\n0.25 9 -1.5\n0.5 9 2\n0.75 9 -0.25\n1 9 1\n",
        "east",
        false,
    ),
    ("0;9;0,5\n0,25;9;-1,5\n0,5;9;2\n0,75;9;-0,25\n1;9;1\n", "3", false),
    (",time,acc\n0,0.0,0.5\n1,0.25,-1.5\n2,0.5,2.0\n3,0.75,-0.25\n4,1.0,1.0\n", "", false),
    ("Time (ms),acc\n0,0.5\n250,-1.5\n500,2\n750,-0.25\n1000,1\n", "", false),
    ("Time,Acc\nms,g\n--------\n0,0.5\n250,-1.5\n500,2\n750,-0.25\n1000,1\n", "", false),
    ("Time Acc\nms g\n0 0.5\n250 -1.5\n500 2\n750 -0.25\n1000 1\n", "", false),
    ("Test 4, time in ms\n\n0 0.5\n250 -1.5\n500 2\n750 -0.25\n1000 1\n", "", false),
    ("Kobe,,,\n,,,\n,t,acc,\n,0,0.5,\n,0.25,-1.5,\n,,,\n,0.5,2,\n,0.75,-0.25,\n,1,1,\n", "3", false),
    ("\"t\",\"a, east\"\n0,\"0,5\"\n\"0,25\",\"-1,5\"\n\"0,5\",2\n\"0,75\",\"-0,25\"\n1,1\n", "", false),
    ("t,x,y,state\n0,,0.5,ok\n0.25,nan,-1.5,ok\n0.5,7,2,ok\n0.75,7,-0.25,ok\n1,7,1,ok\n", "y", false),
    ("0\t\t0.5\n0.25\t-1.5\n0.5\t\t2\n0.75\t-0.25\n1\t\t1\n", "", false),
    ("0.5 -1.5 2\n-0.25 1\n", "all", true),
    ("time,0\n0.0,0.5\n0.25,-1.5\n0.5,2.0\n0.75,-0.25\n1.0,1.0\n", "", false),
    (
        "stamp,x,y\n2021-12-31 23:59:59.50,0.5,9\n2021-12-31 23:59:59.75,-1.5,9\n2022-01-01 00:00:00,2,9\n\
         2022-01-01 00:00:00.25,-0.25,9\n2022-01-01 00:00:00.5,1,9\n",
        "2",
        false,
    ),
    (
        "2021-10-31T02:59:59.5+02:00;0,5\n2021-10-31T02:59:59.75+02:00;-1,5\n2021-10-31T02:00:00+01:00;2\n\
         2021-10-31T02:00:00.25+01:00;-0,25\n2021-10-31T01:00:00.5Z;1\n",
        "",
        false,
    ),
    (
        ",0\n0 days 00:00:00,0.5\n0 days 00:00:00.250000,-1.5\n0 days 00:00:00.500000,2.0\n\
         0 days 00:00:00.750000,-0.25\n0 days 00:00:01,1.0\n",
        "",
        false,
    ),
    (
        "when,x,y\n3/1/24 9:00,0.5,9\n3/1/24 9:00,-1.5,9\n3/1/24 9:00,2,9\n3/1/24 9:00,-0.25,9\n3/1/24 9:00,1,9\n",
        "2",
        true,
    ),
    ("time_s,ns,ew\n# corrected data\n0,0.5,9\n0.25,-1.5,9\n0.5,2,9\n0.75,-0.25,9\n1,1,9\n", "ns", false),
    ("TimeMs,acc\n0,0.5\n250,-1.5\n500,2\n750,-0.25\n1000,1\n", "", false),
    ("Time (millisec),acc\n0,0.5\n250,-1.5\n500,2\n750,-0.25\n1000,1\n", "", false),
    ("DT = 250000 US\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("US Geological Survey NPTS=5, DT=250 MS\n0.5 -1.5 2 -0.25 1\n", "", false),
    ("NPTS=5, DT=250 MSEC\n0.5 -1.5 2 -0.25 1\n", "", false),
    ("NPTS=5, DT=.25SEC, 20 MS filter\n0.5 -1.5 2 -0.25 1\n", "", false),
    ("Time Step,flow-time,acc\n1,0,0.5\n2,0.25,-1.5\n3,0.5,2\n4,0.75,-0.25\n5,1,1\n", "acc", false),
    ("Time step,acc\n1,0.5\n2,-1.5\n3,2\n4,-0.25\n5,1\n", "", true),
    ("Time step,time,a\n10,0,0.5\n20,0.25,-1.5\n30,0.5,2\n40,0.75,-0.25\n50,1,1\n", "a", false),
    ("No.,Sec,NS\n1,0,0.5\n2,0.25,-1.5\n3,0.5,2\n4,0.75,-0.25\n5,1,1\n", "NS", false),
    (
        "t,a,,,\n0,0.5,,Station,El Centro\n0.25,-1.5,,Component,NS\n0.5,2,,,\n0.75,-0.25,,,\n1,1,,,\n",
        "",
        false,
    ),
    ("t,a,event,note\n0,0.5,start,trigger\n0.25,-1.5,,\n0.5,2,,\n0.75,-0.25,,\n1,1,,\n", "a", false),
    ("t,A,t,B\n0,9,0,0.5\n0.1,9,0.25,-1.5\n0.2,9,0.5,2\n0.3,9,0.75,-0.25\n0.4,9,1,1\n", "B", false),
    ("2023-02-06\nt,a\n0,0.5\n0.25,-1.5\n0.5,2\n0.75,-0.25\n1,1\n", "", false),
    ("Sample Number,a\n1,0.5\n2,-1.5\n3,2\n4,-0.25\n5,1\n", "", true),
    ("npts = 5\ndt = 0.25\n0.5\n-1.5\n2\n-0.25\n1\n", "", false),
    ("Zeile,Zeit (s),a\n1,0,0.5\n2,0.25,-1.5\n3,0.5,2\n4,0.75,-0.25\n5,1,1\n", "a", false),
    (",time,acc\n50,0.0,0.5\n51,0.25,-1.5\n52,0.5,2.0\n53,0.75,-0.25\n54,1.0,1.0\n", "", false),
];

fn read(file: &str, part: &str, has_spacing: bool) -> Result<History> {
    let mut reader = if has_spacing { Reader::new().with_history_dt(0.25) } else { Reader::new() };
    with_part(file, part, |path| reader.history(path))
}

#[test]
fn every_way_to_keep_a_record_gives_the_same_samples() {
    for &(file, part, needs_spacing) in RECORDS {
        for has_spacing in [true, needs_spacing] {
            assert_eq!(
                read(file, part, has_spacing)
                    .map(|history| history.samples)
                    .map_err(|error| error.to_string()),
                Ok(SAMPLES.to_vec()),
                "{file}"
            );
        }
    }
}

#[test]
fn a_record_with_its_count_is_refused_if_it_is_cut_off() {
    let (file, ..) = RECORDS.iter().find(|(file, ..)| file.starts_with("Station")).unwrap();
    for (end, _) in file.trim_end().match_indices('\n').skip(2) {
        assert!(read(&file[..=end], "", true).is_err(), "{end}");
    }
}

#[test]
fn components_side_by_side_are_not_taken_for_values_that_run_on() {
    let file: String = (0..40)
        .map(|k| format!("{:?} {:?}\n", (0.4 * f64::from(k)).sin(), (0.3 * f64::from(k)).cos()))
        .collect();
    assert_refused(read(&file, "", true), "FILE:all");
    assert_eq!(read(&file, "all", true).unwrap().samples[1], (0.25, 1.0));
    assert_refused(read("top,bottom\n3,3\n-1,-1\n2,2\n", "", true), "(top, bottom)");
    let rows = ["3 ".repeat(30), "-1 ".repeat(30)].join("\n");
    assert_refused(read(&rows, "2", true), "along the rows");
    assert_eq!(read(&file, "2", true).unwrap().samples[0], (0.0, 1.0));
}

#[test]
fn whole_seconds_beside_a_rising_column_are_the_times_or_are_asked_for() {
    let rows: String = (0..11).map(|second| format!("{second},{},3\n", 100 * second)).collect();
    assert_eq!(
        read(&format!("sample time,ramp,wind\n{rows}"), "wind", false).unwrap().samples[10],
        (10.0, 3.0)
    );
    for header in ["", "day,ramp,wind\n"] {
        let refusal = read(&format!("{header}{rows}"), "3", false).unwrap_err();
        assert!(refusal.to_string().contains("the times or an index"));
    }
}

#[test]
fn no_line_or_column_is_silently_dropped_or_promoted() {
    for (file, part, has_spacing, words) in [
        (",7\n0.2,1.5\n0.4,-3\n", "", false, "line 1: this line could be a title, a header or a row"),
        ("t,a\n,7.5\n0.2,1.5\n0.4,-3\n", "", false, "line 2: this line could be"),
        ("ERR,7\n0.2,1.5\n0.4,-3\n", "", false, "line 1: this line could be"),
        ("t,a\n0,1\n0.2,1.5\n,-3\n", "", false, "line"),
        (",t,a\n0,0.0,\n1,0.2,\n2,0.4,\n", "", false, "line 2: a cell is empty"),
        ("\tt\ta\n0\t0.0\t\n1\t0.2\t\n2\t0.4\t\n", "", false, "line 2: a cell is empty"),
        (",t,a\n0,0.0\n1,0.2\n2,0.4\n", "", false, "line 1: this line could be"),
        ("0\n0.5\n-1.5\n", "", true, "line 1: this line could be the header of pandas"),
        ("# dt = 1/200\n0.5\n0.7\n", "", false, "pass `with_history_dt`"),
        ("# dt = 5 x 10^-3 s\n0.5\n0.7\n", "", false, "pass `with_history_dt`"),
        ("# dt = 5 millisecs\n0.5\n0.7\n", "", false, "pass `with_history_dt`"),
        ("time,acc\nus,V\nraw,raw\n0,1\n50,2\n", "", false, "may be that of the times"),
        ("time_ms Axial force\n0 1\n50 2\n", "", false, "may be that of the times"),
        ("Time (ticks),acc\n0,1\n50,2\n", "", false, "unit of the times unclear"),
        ("time_10ms,acc\n0,1\n50,2\n", "", false, "unit of the times unclear"),
        ("Zeile,acc\n1,0.5\n2,0.7\n3,0.2\n", "", false, "the times or an index"),
        (",x,y\n0,0.0,1.5\n3,0.3,2.5\n6,0.6,0.5\n", "y", false, "the times or an index"),
        ("0.0 0.0 1.5\n1.0 0.3 2.5\n2.0 0.6 0.5\n", "3", false, "the times or an index"),
        ("Timestamp,Time (s),a\n1700,0,1.5\n1950,0.25,2.5\n", "a", false, "could be the times"),
        ("Before: dt = 0.5\nResampled: dt = 0.25\n0.5\n0.7\n", "", false, "pass `with_history_dt`"),
        ("0 1.5 start of shaking\n0.2 2.5\n0.4 -3\n0.6 1\n", "", false, "line 2: this row has 2 cells"),
        ("t,a\n3/1/24 9:00:00,1.5\n3/1/24 9:00:01,2.5\n", "", false, "or a time such as"),
        ("1 0.5\n2 0.7\n3 0.2\n", "", true, "the times or an index"),
        ("0.5\n#WERT!\n0.7\n", "", true, "line 2: `#WERT!`"),
        ("0.5\n*******\n0.7\n", "", true, "line 2: this line could be"),
        ("1.O\n0.5\n0.7\n", "", true, "line 1: `1.O`"),
        ("t,a\n0,1\n1,2\nmax,2\n", "a", false, "line 4: `max`"),
        ("t,a\n0,1\n1,2\nEnd of data\n", "", false, "line 4: `End of data` is not a row"),
        ("t,a\n0,1\n0.5,2,5\n1,3\n", "a", false, "line 3: this row has 3 cells"),
        ("t,f\n0,\"1,250\"\n1,\"2,500\"\n", "", false, "could part thousands"),
        ("t,a\n10:00:00,1\n10:00:00,2\n10:00:00,3\n10:00:01,4\n", "", false, "line 4: the times stand still"),
    ] {
        assert_refused(read(file, part, has_spacing), words);
    }
}

const ROWS: &str = "0,0,0\n1,2,3\n2,0,0\n";

#[test]
fn a_unit_comes_from_its_own_column_or_from_a_title_that_says_nothing_else() {
    for (head, part, unit, value) in [
        ("time,acc,b\ns,g,m\n", "acc", Some("g"), 2.0),
        ("time,acc,b\ns,g,m\n", "b", Some("m"), 3.0),
        ("t,accel_x_g,b\n", "2", Some("g"), 2.0),
        ("t,acc_cm_s2,b\n", "2", Some("cm/s2"), 2.0),
        ("t,Acc_cm_s2_,b\n", "2", Some("cm/s2"), 2.0),
        ("t,a (Gs),b\n", "2", Some("g"), 2.0),
        ("t,acc_milli_g,b\n", "2", Some("g"), 0.002),
        ("t,a (micro-g),b\n", "2", Some("g"), 2e-6),
        ("t,\"Acceleration\r\n(g)\",b\n", "2", Some("g"), 2.0),
        ("t,a (0.001 g),b\n", "2", Some("g"), 0.002),
        ("t,a (10^-3 g),b\n", "2", Some("g"), 0.002),
        ("t,a (10⁻³ g),b\n", "2", Some("g"), 0.002),
        ("t,a (g/100),b\n", "2", Some("g"), 0.02),
        ("Acceleration in units of 0.001 g\n", "2", Some("g"), 0.002),
        ("t,x 1 (g),b\n", "2", Some("g"), 2.0),
        ("t,x10 (g),b\n", "2", Some("g"), 2.0),
        ("t,acc_x_2 (g),b\n", "2", Some("g"), 2.0),
        ("t,a (cm/s**2),b (g x 100)\n", "2", Some("cm/s2"), 2.0),
        ("t,a (m s-2) (north),b\n", "2", Some("m/s2"), 2.0),
        ("Column of 300 mm x 500 mm\n", "2", None, 2.0),
        ("t,a,b\ns,mg,m\n#\n", "2", Some("g"), 0.002),
        ("t,Acc (in g),b\n", "2", Some("g"), 2.0),
        ("Units: kN, m, s\n", "2", None, 2.0),
        ("Sensor range (g): 4\nt,a (gal),b\n", "2", Some("cm/s2"), 2.0),
        ("# Units: g\n", "2", Some("g"), 2.0),
        ("t [s],a [mg],b\n", "a", Some("g"), 0.002),
        ("t,a (g),b (cm/s^2)\n", "b", Some("cm/s2"), 3.0),
        ("t,a (g),b (kN)\n", "b", None, 3.0),
    ] {
        let history = read(&format!("{head}{ROWS}"), part, false).expect(head);
        let found = (history.unit.as_deref(), history.samples[1]);
        assert_eq!(found, (unit, (1.0, value)), "{head}");
    }
}

#[test]
fn any_other_mention_of_a_unit_is_refused_until_the_unit_is_given() {
    let factors = [
        "t,a (g x 100),b",
        "t,a (g*100),b",
        "t,a (g x 981),b",
        "t,a (10*g),b",
        "t,a (g) x 100,b",
        "t,a (x10^-3 g),b",
        "t,a (×10⁻³ g),b",
        "t,a [cm/s2 x10],b",
        "t,a x 1000 (g),b",
        "t,d (mm x 10),b",
    ];
    let others = [
        "t,Kobe (0.1 g),b",
        "t,Kobe 100 gal,b",
        "t,a_g,b",
        "Time,Acceleration (gal),\nt,NS,EW",
        "# Units: g x 100",
        "Acceleration in cm/s2 * 10",
        "Scaled to a PGA of 0.3g",
        "FULL SCALE (g) : 2\nEINHEIT : cm/s/s",
        "Acceleration in cm/s2\nPGA (g) = 0.31 or so",
        "Units: cm/s2\nt,a (g),b",
    ];
    for head in factors.into_iter().chain(others) {
        let file = format!("{head}\n{ROWS}");
        let message = read(&file, "2", false).map(|_| ()).expect_err(head).to_string();
        assert!(message.contains("pass `with_record_unit`"), "{head}: {message}");
        let mut told = Reader::new().with_record_unit("mg".parse().unwrap());
        let history =
            with_part(&file, "2", |path| told.record(path, Purpose::Motion(Field::Acceleration, Some(1.0))))
                .unwrap();
        assert_eq!((history.samples[1], history.unit.as_deref()), ((1.0, 0.002), Some("g")), "{head}");
        let load = with_part(&file, "2", |path| Reader::new().record(path, Purpose::Load));
        assert_eq!(load.is_err(), factors.contains(&head), "{head}");
    }
    for head in ["t (0.01 s),a,b", "t (s x 10),a,b", "Time Acc Acc\nms g g\nThe two channels follow here"] {
        let mut told = Reader::new().with_record_unit("none".parse().unwrap());
        let refusal =
            with_part(format!("{head}\n{ROWS}"), "2", |path| told.history(path)).map(|_| ()).expect_err(head);
        assert!(refusal.to_string().contains("head the times as"), "{refusal}");
    }
}

#[test]
fn a_byte_that_is_no_utf8_changes_no_value_and_no_unit() {
    let latin = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<u8>>();
    let read = |text: &str| with_file(latin(text), |path| Reader::new().history(path));
    let same = read("Brücke über die Maas\nZeit (s);Stärke (cm/s2)\n0;0\n1;2,5\n").unwrap();
    assert_eq!((same.samples[1], same.unit.as_deref()), ((1.0, 2.5), Some("cm/s2")));
    for text in [
        "t,a (m/s²)\n0,0\n1,2.5\n",
        "t,a (µg)\n0,0\n1,2.5\n",
        "t,a ×100 (g)\n0,0\n1,2.5\n",
        "t,a\ns,µg\n0,0\n1,2.5\n",
        "Units: µg\n0,0\n1,2.5\n",
        "Units: m/s²\n0,0\n1,2.5\n",
        "t (µs),a\n0,0\n1,2.5\n",
        "Times in µs\n0,0\n1,2.5\n",
        "dt = 5 µs\n0.5\n2.5\n",
        "0,\u{96}1.5\n1,2.5\n2,0\n",
        "\u{96}1,1.5\n1,2.5\n2,0\n",
    ] {
        assert!(read(text).is_err(), "{text}");
    }
}

#[test]
fn a_scale_must_fit_the_unit() {
    let read = |unit: &str, scale: Option<f64>| {
        let mut reader = Reader::new();
        let purpose = Purpose::Motion(Field::Acceleration, scale);
        let outcome = with_file(format!("t,a ({unit})\n0,0\n1,2\n"), |path| reader.record(path, purpose));
        outcome.map_or_else(
            |error| format!("error {error}"),
            |_| format!("ok {}", reader.warnings().iter().map(ToString::to_string).collect::<String>()),
        )
    };
    for (unit, scale, start, words) in [
        ("g", None, "error", "in units of g"),
        ("mm/s2", Some(386.1), "error", "that of a record in g"),
        ("m/s2", Some(-9.8), "error", "that of a record in g"),
        ("gal", None, "ok", "its response is in cm"),
    ] {
        let outcome = read(unit, scale);
        assert!(outcome.starts_with(start) && outcome.contains(words), "{outcome}");
    }
    for (unit, scale) in [("g", Some(32.2)), ("m/s2", Some(1000.0)), ("gal", Some(10.0)), ("m/s2", None)] {
        assert_eq!(read(unit, scale), "ok ");
    }
}

#[test]
fn a_motion_must_be_of_the_field_that_its_file_states() {
    let peer = |kind: &str| format!("PEER\n{kind}\nNPTS= 2, DT= .5 SEC\n 0.0 0.3\n");
    for (file, held, other) in [
        (peer("DISPLACEMENT TIME SERIES IN UNITS OF CM"), Field::Displacement, Field::Acceleration),
        (peer("ACCELERATION TIME SERIES IN UNITS OF G"), Field::Acceleration, Field::Displacement),
        ("t,x (mm)\n0,0\n0.5,0.3\n".to_owned(), Field::Displacement, Field::Acceleration),
        ("# Velocity time history in cm/s\n0 0\n0.5 0.3\n".to_owned(), Field::Velocity, Field::Acceleration),
        ("Ground velocity in cm/s\n0 0\n0.5 0.3\n".to_owned(), Field::Velocity, Field::Acceleration),
        ("t,Roof displacement\n0,0\n0.5,0.3\n".to_owned(), Field::Displacement, Field::Acceleration),
        ("t,v7\n0,0\n0.5,0.3\n".to_owned(), Field::Velocity, Field::Acceleration),
    ] {
        assert_eq!(
            with_file(&file, |path| Reader::new().record(path, Purpose::Motion(held, Some(1.0))))
                .unwrap()
                .samples[1],
            (0.5, 0.3)
        );
        assert_refused(
            with_file(&file, |path| Reader::new().record(path, Purpose::Motion(other, Some(1.0)))),
            "holds",
        );
    }
}

#[test]
fn an_unknown_unit_or_another_quantity_is_in_doubt_and_an_accent_is_not() {
    let read = |head: &[u8]| {
        let purpose = Purpose::Motion(Field::Acceleration, None);
        with_file([head, b"\n0 0\n1 2.5\n"].concat(), |path| Reader::new().record(path, purpose))
    };
    for head in ["t acc(mGal)", "t acc[counts]", "t accel_cms2", "Time Ground velocity"] {
        assert!(read(head.as_bytes()).unwrap_err().to_string().contains("`with_record_unit`"), "{head}");
    }
    assert_eq!(read(b"Dur\xe9e S\xfcd").unwrap().samples[1], (1.0, 2.5));
}

#[test]
fn a_first_zero_that_could_be_a_header_is_a_sample_among_all() {
    assert_eq!(read("0\n0.5\n-1.5\n", "all", true).unwrap().samples[..2], [(0.0, 0.0), (0.25, 0.5)]);
}

#[test]
fn the_unit_of_the_times_is_the_word_for_one_in_their_header() {
    for (head, second) in [
        ("Time (msec.),a", 0.03),
        ("time (ms since start),a", 0.03),
        ("Time..ms.,a", 0.03),
        ("elapsedMs,a", 0.03),
        ("Time(mS),a", 0.03),
        ("timeMilliSeconds,a", 0.03),
        ("time micro-sec,a", 3e-5),
        ("时间（ms）,a", 0.03),
        ("time_micros,a", 3e-5),
        ("Time unit: us", 3e-5),
        ("Time (ms) Ground acceleration", 0.03),
        ("t1 (s),a", 30.0),
        ("t [-],a", 30.0),
    ] {
        assert_eq!(
            read(&format!("{head}\n0,1\n30,2\n"), "", false).expect(head).samples[1].0,
            second,
            "{head}"
        );
    }
}

#[test]
fn a_record_with_the_count_and_spacing_of_peer_is_in_g_only_if_it_tells_nothing_else() {
    let read = |title: &str, rest: &str| {
        let file = format!("{title}\nNPTS=2, DT=0.5 SEC{rest}\n0.0 2.5\n");
        with_file(file, |path| Reader::new().record(path, Purpose::Motion(Field::Acceleration, Some(1.0))))
            .map(|record| record.unit)
    };
    for (title, unit) in [("Kobe 1995", "g"), ("Acceleration in gal", "cm/s2"), ("Units: m/s2", "m/s2")] {
        assert_eq!(read(title, "").unwrap().as_deref(), Some(unit));
    }
    assert_refused(read("Kobe 1995", ", UNITS=CM/S2"), "`with_record_unit`");
    assert_refused(read("Velocity (cm/s)", ""), "holds velocities");
}
