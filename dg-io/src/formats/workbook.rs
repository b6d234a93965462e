//! Excel's `.xlsx` workbooks. A sheet is turned into the text of a plain table, with a line for each of its rows.

use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx, XlsxError};
use jiff::SignedDuration;
use jiff::civil::date;

use crate::error::{Fault, Parsed};
use crate::source::unpack;
use crate::units::SECONDS_IN_A_DAY;

/// Times are rounded to ticks of 10 µs, since a double that counts the days since 1900 resolves only 1 µs.
const TICKS_IN_A_DAY: f64 = SECONDS_IN_A_DAY * 1e5;
const MICROSECONDS_IN_A_TICK: f64 = 10.0;

/// The most rows and columns that an Excel sheet has.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn damaged(error: XlsxError) -> Fault {
    Fault::new(format!("the workbook is damaged ({error})"))
}

fn text_of(cell: &DataRef<'_>) -> String {
    // Text is quoted only where needed, since a quoted `#` would no longer start a comment.
    let plain = |text: &str| {
        if text.contains(|c: char| c.is_control() || c == ';' || c == '"') {
            format!("\"{}\"", text.replace(char::is_control, " ").replace('"', "\"\""))
        } else {
            text.to_owned()
        }
    };
    match cell {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => plain(text),
        DataRef::SharedString(text) => plain(text),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(days) => {
            let microseconds = (days.as_f64() * TICKS_IN_A_DAY).round() * MICROSECONDS_IN_A_TICK;
            let time = date(1899, 12, 30)
                .at(0, 0, 0, 0)
                .checked_add(SignedDuration::from_micros(microseconds as i64));
            time.map_or_else(|_| "#NUM!".to_owned(), |time| time.to_string())
        }
        DataRef::Error(_) => "#N/A".to_owned(),
        DataRef::Empty => String::new(),
    }
}

/// Whether the workbook asks to be recalculated on opening, as one written by a script does.
fn is_uncalculated(bytes: &[u8]) -> Option<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let settings = unpack(archive.by_name("xl/workbook.xml").ok()?).ok()?;
    Some(memchr::memmem::find(&settings, br#"fullCalcOnLoad="1""#).is_some())
}

/// The text of a sheet, which is empty if the sheet has no numbers.
fn sheet(workbook: &mut Workbook<'_>, name: &str, is_uncalculated: bool) -> Parsed<String> {
    let mut cells = match workbook.worksheet_cells_reader(name) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(String::new()),
        cells => cells.map_err(damaged)?,
    };
    let mut rows: Vec<Vec<String>> = Vec::new();
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let (row, column) = cell.pos;
        let text = text_of(&cell.value);
        // In place of a formula's value, openpyxl stores nothing, and XlsxWriter a zero.
        if cell.formula.is_some() && (cell.value == DataRef::Empty || (is_uncalculated && text == "0")) {
            let reason = "a formula here has no value yet: open the workbook in a spreadsheet, recalculate it, and save it";
            return Err(Fault { line: Some(row as usize + 1), ..Fault::new(reason) });
        }
        if !text.is_empty() && row < MAX_ROWS && column < MAX_COLUMNS {
            rows.resize(rows.len().max(row as usize + 1), Vec::new());
            let in_row = &mut rows[row as usize];
            in_row.resize(in_row.len().max(column as usize + 1), String::new());
            in_row[column as usize] = text;
        }
    }
    if !rows.iter().flatten().any(|cell| crate::table::cells::number(cell).is_some()) {
        return Ok(String::new());
    }
    let width = rows.iter().map(Vec::len).fold(0, usize::max);
    let line = |row: &Vec<String>| {
        if row.is_empty() { "\n".to_owned() } else { row.join(";") + &";".repeat(width - row.len()) + "\n" }
    };
    Ok(rows.iter().map(line).collect())
}

/// Reads the sheet that `part` (`SHEET` or `SHEET:COLUMN`) names, or else the only sheet with numbers. Returns its text
/// and what is left of `part`. `None` if the bytes are not a workbook.
pub(super) fn parse<'a>(bytes: &[u8], part: Option<&'a str>) -> Option<Parsed<(String, Option<&'a str>)>> {
    let mut workbook = Xlsx::new(Cursor::new(bytes.starts_with(b"PK").then_some(bytes)?)).ok()?;
    let names = workbook.sheet_names();
    if names.is_empty() {
        return None;
    }
    let mut pieces = part.unwrap_or_default().splitn(2, ':');
    let first = pieces.next().unwrap_or_default();
    let is_uncalculated = is_uncalculated(bytes).unwrap_or_default();
    if names.iter().any(|name| name == first) {
        return Some(sheet(&mut workbook, first, is_uncalculated).map(|text| (text, pieces.next())));
    }
    let mut only = || {
        let sheets =
            names.iter().map(|name| Ok((name.as_str(), sheet(&mut workbook, name, is_uncalculated)?)));
        let mut filled: Vec<(&str, String)> = sheets.collect::<Parsed<_>>()?;
        filled.retain(|(_, text)| !text.is_empty());
        if filled.len() > 1 {
            let names = filled.iter().map(|&(name, _)| name).collect::<Vec<_>>().join(", ");
            let missing = part.map(|_| format!(", and none is `{first}`")).unwrap_or_default();
            return Err(Fault::new(format!(
                "it has several sheets ({names}){missing}: name one as FILE:SHEET or FILE:SHEET:COLUMN"
            )));
        }
        Ok((filled.pop().map(|(_, text)| text).unwrap_or_default(), part))
    };
    Some(only())
}
