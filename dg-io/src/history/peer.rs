//! The `.AT2`, `.VT2` and `.DT2` records of the PEER database.

use dg_runtime::Field;

use super::lists::numbers_on;
use super::record::{Record, evenly, plural};
use super::titles::{self, Statement};
use super::units::unit_named;
use super::words::{Word, words};
use crate::entries::check_size;
use crate::error::Parsed;
use crate::text::{Line, check_ending, lines};

/// The count and the spacing are looked for among so many lines. A record's own title has three.
const TOP_LINES: usize = 12;

/// Old records fill their last line, of up to eight values, with zeros.
const MOST_PADDING: usize = 7;

/// Those of `NPTS= 5372, DT= 10 MSEC`. A title may stand before them, and a filter or a magnitude after.
const WORDS_OF_THE_HEADER: usize = 5;

/// `None` without a line such as `NPTS= 5372, DT= .0100 SEC` or `4096 0.0100 NPTS, DT`.
pub(super) fn parse(text: &str, wanted: Field) -> Option<Parsed<Record>> {
    let header = lines(text, 0)
        .take(TOP_LINES)
        .find(|line| !line.is_comment() && line.text().to_uppercase().contains("NPTS"))?;
    Some(record(text, header, wanted))
}

fn statement(title: &str, header: Line<'_>, wanted: Field) -> Parsed<Statement> {
    let holds = |name: &str| title.to_uppercase().contains(&format!("{name} TIME"));
    let (field, usual_unit) = match () {
        () if holds("VELOCITY") => (Field::Velocity, "cm/s"),
        () if holds("DISPLACEMENT") => (Field::Displacement, "cm"),
        () => (Field::Acceleration, "g"),
    };
    if field != wanted {
        let ending = if wanted == Field::Displacement { "DT2" } else { "AT2" };
        let (held, wanted) = (plural(field), plural(wanted));
        return Err(
            header.fault(format!("this record holds {held}: use the .{ending} file with the {wanted}"))
        );
    }
    let stated = Statement::new(&[], &[], title).unit.filter(|unit| unit.field == field);
    let usual = unit_named(usual_unit).filter(|_| !title.to_uppercase().contains("UNITS OF"));
    Ok(Statement { unit: stated.or(usual), field: Some(field), ..Statement::default() })
}

fn record(text: &str, header: Line<'_>, wanted: Field) -> Parsed<Record> {
    let statement = statement(&text[..header.start], header, wanted)?;
    let stated = header.text().to_lowercase();
    let is_title = |word: &Word| !["npts", "dt"].contains(&word.text.as_str()) && word.number().is_none();
    let words: Vec<Word> = words(&stated).into_iter().skip_while(is_title).collect();
    let mut numbers: Vec<f64> = words.iter().filter_map(Word::number).take(2).collect();
    if stated.find("dt") < stated.find("npts") {
        numbers.reverse();
    }
    let (count, dt) = match numbers[..] {
        [count, dt] if count >= 0.0 && count.fract() == 0.0 && dt > 0.0 => (count as usize, dt),
        _ => return Err(header.fault("expected the number of samples, NPTS, and their spacing, DT")),
    };
    let dt = dt / titles::in_a_second(&words[..words.len().min(WORDS_OF_THE_HEADER)]);
    check_size(count, 1, 0).map_err(|reason| header.fault(reason))?;
    let mut values = Vec::new();
    let mut last = header;
    for line in lines(text, header.next()).take_while(|line| !line.text().starts_with("***")) {
        values.extend(numbers_on(&line, false)?);
        last = line;
    }
    let padding = values.get(count..).filter(|rest| rest.len() <= MOST_PADDING);
    if padding.is_none_or(|padding| padding.iter().any(|&value| value != 0.0)) {
        return Err(
            last.fault(format!("the header states {count} samples, but the file has {}", values.len()))
        );
    }
    check_ending(text)?;
    Ok(Record {
        kind: "PEER record".to_owned(),
        samples: evenly(values.into_iter().take(count), dt),
        statement,
    })
}
