//! Nastran's DMIG cards, as in punch files: matrices by grid point and component. Other cards are passed over.
//!
//! ```text
//! DMIG  name  0     form       type  ..  columns        the header
//! DMIG  name  grid  component                           a column, then for each of its entries:
//!       grid  component  real  imaginary
//! ```

use super::Variables;
use crate::entries::{COMPLEX, Entries, check_size, index_of, sorted_unique};
use crate::error::{Fault, Parsed};
use crate::labels::Label;
use crate::text::{Line, check_ending, line_at, lines};

/// The width of a line's first field, which has the card's name or a continuation mark. The data fields follow.
const NAME_WIDTH: usize = 8;
const FIELDS_WIDTH: usize = 64;

/// The matrix forms that a header card can state.
const SQUARE: usize = 1;
const RECTANGULAR: usize = 2;
const SYMMETRIC: usize = 6;
const NUMBERED_COLUMNS: usize = 9;

/// The text of a field, with its line for errors.
type Field<'a> = (Line<'a>, &'a str);

/// The first word of a line, and its fields: four large ones if that word has a star, and otherwise eight.
fn split<'a>(line: Line<'a>) -> (&'a str, Vec<Field<'a>>) {
    let line = Line { raw: line.raw.split('$').next().unwrap_or_default(), ..line };
    let is_free = line.raw.contains([',', '\t']);
    let mut free = line.raw.split([',', '\t']).map(str::trim);
    let name = if is_free { free.next() } else { line.fields(0, NAME_WIDTH).next() }.unwrap_or_default();
    let count = if name.contains('*') { 4 } else { 8 };
    let mut words: Vec<&str> = if is_free {
        free.collect()
    } else {
        line.fields(NAME_WIDTH, FIELDS_WIDTH / count).take(count).collect()
    };
    // A free-field line may have more fields than usual, or end with a continuation mark.
    if words.len() == count + 1 && words[count].starts_with(['+', '*']) {
        words.pop();
    }
    words.resize(words.len().max(1).next_multiple_of(count), "");
    (name, words.into_iter().map(|word| (line, word)).collect())
}

fn is_dmig(name: &str) -> bool {
    name.trim_end_matches(['*', ' ']).eq_ignore_ascii_case("DMIG")
}

fn label([(line, grid), (_, component)]: [Field<'_>; 2]) -> Parsed<Label> {
    let node = grid.parse().ok().filter(|&node| node > 0).ok_or_else(|| line.not_a("a grid point", grid))?;
    let dof = if component.is_empty() { Some(0) } else { component.parse().ok().filter(|&dof| dof <= 6) };
    Ok(Label::new(node, dof.ok_or_else(|| line.not_a("a component from 0 to 6", component))?))
}

#[derive(Default)]
struct Matrix<'a> {
    name: &'a str,
    /// The fields of the matrix's header card.
    header: Option<Vec<Field<'a>>>,
    /// The entries, each with the labels of its row and its column.
    entries: Vec<([Label; 2], f64)>,
}

impl<'a> Matrix<'a> {
    fn add(&mut self, card: Vec<Field<'a>>) -> Parsed<()> {
        let (line, grid) = card[1];
        if grid == "0" {
            return match self.header.replace(card) {
                None => Ok(()),
                Some(_) => Err(line.fault(format!("{} has a second header", self.name))),
            };
        }
        let column = label([card[1], card[2]])?;
        for &[grid, component, (line, value), _] in card[4..].as_chunks().0 {
            if !(grid.1.is_empty() && value.is_empty()) {
                self.entries.push(([label([grid, component])?, column], line.field_number(value)?));
            }
        }
        Ok(())
    }

    fn finish(&self) -> Parsed<Entries> {
        const DESCRIPTION: &str = "Nastran DMIG";
        let header = self.header.as_ref().ok_or_else(|| Fault::new("it has no header card"))?;
        let count = |(line, word): Field<'_>| line.count(word);
        let (line, _) = header[0];
        if count(header[3])? > 2 {
            return Err(line.fault(COMPLEX));
        }
        let entries = match count(header[2])? {
            SQUARE => Entries::labelled(DESCRIPTION, &self.entries),
            SYMMETRIC => Entries { mirror: 1.0, ..Entries::labelled(DESCRIPTION, &self.entries) },
            form @ (RECTANGULAR | NUMBERED_COLUMNS) => {
                let stated = header.get(7).filter(|(_, word)| form == NUMBERED_COLUMNS && !word.is_empty());
                let stated = stated.copied().map_or(Ok(0), count)?;
                check_size(0, stated, 0).map_err(|reason| line.fault(reason))?;
                // Columns are numbered by their grid field if that fits the header, and otherwise in their order.
                let columns = sorted_unique(self.entries.iter().map(|([_, column], _)| *column));
                let is_numbered = columns.iter().all(|column| column.node() <= stated as i64)
                    && columns.windows(2).all(|pair| pair[0].node() != pair[1].node());
                let number = |column: &Label| {
                    if is_numbered { column.node() as u32 - 1 } else { index_of(&columns, column) }
                };
                let entries: Vec<_> = self
                    .entries
                    .iter()
                    .map(|([row, column], value)| (*row, number(column), *value))
                    .collect();
                Entries::with_labelled_rows(DESCRIPTION, stated.max(columns.len()), &entries)
            }
            form => return Err(line.fault(format!("its form is {form}, but must be 1, 2, 6 or 9"))),
        };
        Ok(entries)
    }
}

fn read(text: &str) -> Parsed<Variables> {
    let mut matrices: Vec<Matrix<'_>> = Vec::new();
    let mut lines = lines(text, 0).filter(|line| !line.text().starts_with('$')).map(split).peekable();
    let mut follows_dmig = false;
    while let Some((name, mut card)) = lines.next() {
        while let Some((_, fields)) =
            lines.next_if(|(name, _)| name.is_empty() || name.starts_with(['+', '*']))
        {
            card.extend(fields);
        }
        let (line, matrix_name) = card[0];
        // If the line after a DMIG card starts with no letter, it is probably a continuation with a damaged mark.
        if follows_dmig && !name.starts_with(char::is_alphabetic) {
            return Err(line.not_a("the name of a card", name));
        }
        follows_dmig = is_dmig(name);
        if follows_dmig {
            let known =
                matrices.iter().rposition(|matrix| matrix.name == matrix_name).unwrap_or(matrices.len());
            matrices.resize_with(matrices.len().max(known + 1), || Matrix {
                name: matrix_name,
                ..Matrix::default()
            });
            matrices[known].add(card)?;
        }
    }
    check_ending(text)?;
    Ok(matrices.iter().map(|matrix| (matrix.name.to_owned(), matrix.finish())).collect())
}

/// Reads all DMIG matrices. `None` if no line starts a DMIG card.
pub(super) fn parse(text: &str) -> Option<Parsed<Variables>> {
    let starts = memchr::memchr2_iter(b'D', b'd', text.as_bytes());
    let mut firsts =
        starts.filter(|&start| start == 0 || matches!(text.as_bytes()[start - 1], b'\n' | b'\r'));
    firsts.any(|start| is_dmig(split(line_at(text, start)).0)).then(|| read(text))
}
