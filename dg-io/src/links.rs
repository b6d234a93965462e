//! Files of links, in TOML. docs/nonlinear.md has the keys.

use std::ops::Range;
use std::path::Path;

use dg_runtime::{Bilinear, Link, Tabulated};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Fault, Parsed, Result};
use crate::formula::{Formula, FormulaLaw};
use crate::numbering::Numbering;
use crate::reader::Reader;
use crate::tables_of_toml;
use crate::text::fault_at;

/// The keys that every link may have. Each law adds its own, and a link without a `law` has formulas.
const COMMON_KEYS: [&str; 3] = ["name", "between", "law"];
const FORMULA_KEYS: &[&str] = &["force", "rate"];
const BILINEAR_KEYS: &[&str] = &["stiffness", "yield_force", "hardening"];
const TABLE_KEYS: &[&str] = &["points", "of"];

type Value<'a> = Spanned<DeValue<'a>>;

/// The law of a link as its file gives it, before it is turned into a [`Law`](dg_runtime::Law).
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
pub enum WrittenLaw {
    /// Formulas for the force and for the rate of any state, as [`parse_law`](crate::parse_law) takes them.
    Formulas { force: String, rate: Option<String> },
    /// The arguments of [`Bilinear::new`].
    Bilinear { stiffness: f64, yield_force: f64, hardening: f64 },
    /// The points of a [`Tabulated`] law: force over velocity if it `is_damper`, and otherwise over deformation.
    Table { points: Vec<(f64, f64)>, is_damper: bool },
}

/// The contents of a file of links, from [`Reader::link_file`].
#[non_exhaustive]
pub struct LinkFile {
    /// The links, in the order of the file.
    pub links: Vec<Link<'static>>,
    /// The law of each link, as it is written.
    pub laws: Vec<WrittenLaw>,
    /// A CRC-32 of the laws, without the links' names and unknowns. Checkpoints store it, so its definition is fixed.
    pub checksum: u32,
}

/// The parser of one `[[link]]` table.
struct LinkParser<'a> {
    text: &'a str,
    header: Range<usize>,
    table: &'a DeTable<'a>,
    numbering: &'a Numbering,
    /// The checksum of the file's laws, to which this link adds its numbers and formulas.
    checksum: &'a mut crc32fast::Hasher,
}

impl<'a> LinkParser<'a> {
    fn fault(&self, place: Range<usize>, reason: impl ToString) -> Fault {
        fault_at(self.text, place.start, reason.to_string())
    }

    fn needed(&self, key: &str) -> Parsed<&'a Value<'a>> {
        self.table
            .get(key)
            .ok_or_else(|| self.fault(self.header.clone(), format!("this link has no `{key}`")))
    }

    fn wrong_kind(&self, key: &str, value: &Value<'_>, expected: &str) -> Fault {
        self.fault(
            value.span(),
            format!("`{key}` must be {expected}, but has `{}`", &self.text[value.span()]),
        )
    }

    fn string(&self, key: &str, value: &'a Value<'a>) -> Parsed<&'a str> {
        value.get_ref().as_str().ok_or_else(|| self.wrong_kind(key, value, "a text in quotes"))
    }

    fn number(&mut self, key: &str, value: &Value<'_>) -> Parsed<f64> {
        let number = match value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::Integer(integer) => {
                i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|n| n as f64)
            }
            _ => None,
        };
        let number = number.filter(|number| number.is_finite());
        let number = number.ok_or_else(|| self.wrong_kind(key, value, "a finite number, without quotes"))?;
        self.checksum.update(&number.to_le_bytes());
        Ok(number)
    }

    fn check_keys(&self, law_keys: &[&str], kind: &str) -> Parsed<()> {
        let known = [&COMMON_KEYS, law_keys].concat();
        let unknown = self.table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let reason =
            format!("`{}` is no key of a link with {kind}: its keys are {}", key.get_ref(), known.join(", "));
        Err(self.fault(key.span(), reason))
    }

    /// The unknowns at one end of the link, with their weights. Unknowns that share a label share the force equally.
    fn end(&self, end: &Value<'_>) -> Parsed<Vec<(usize, f64)>> {
        let item = match end.get_ref() {
            DeValue::Integer(integer) if integer.radix() == 10 => integer.as_str(),
            DeValue::String(text) => text,
            _ => "",
        };
        if item.trim() == "0" {
            return Err(
                self.fault(end.span(), "unknowns count from 1; a link to the ground has only one entry")
            );
        }
        if item.is_empty() || item.contains([',', '*']) || (item.contains('-') && !item.contains(':')) {
            return Err(self.wrong_kind("between", end, "single unknowns, such as 7 or \"40:2\""));
        }
        self.numbering.shares(item).map_err(|error| match error {
            Error::List { reason, advice } => self.fault(end.span(), reason).advising(advice),
            other => self.fault(end.span(), other),
        })
    }

    fn weights(&self) -> Parsed<Vec<(usize, f64)>> {
        let between = self.needed("between")?;
        match between.get_ref().as_array().map(|ends| &ends[..]) {
            Some([only]) => self.end(only),
            Some([first, second]) => {
                let [first, second] = [self.end(first)?, self.end(second)?];
                if first == second {
                    return Err(self.fault(between.span(), "both ends are the same unknown"));
                }
                let opposite = second.into_iter().map(|(unknown, share)| (unknown, -share));
                Ok(first.into_iter().chain(opposite).collect())
            }
            _ => Err(self.wrong_kind("between", between, "one or two unknowns in brackets, such as [2, 1]")),
        }
    }

    fn formula(&mut self, key: &str, value: &'a Value<'a>) -> Parsed<Formula> {
        let text = self.string(key, value)?;
        self.checksum.update(format!("{key}={}", text.replace(char::is_whitespace, "")).as_bytes());
        Formula::new(text).map_err(|error| self.fault(value.span(), error))
    }

    fn formulas(&mut self) -> Parsed<(Link<'static>, WrittenLaw)> {
        self.check_keys(FORMULA_KEYS, "formulas, which has no `law`")?;
        let text = self.needed("force")?;
        let force = self.formula("force", text)?;
        let rate = self.table.get("rate").map(|rate| self.formula("rate", rate)).transpose()?;
        let rate_text = rate.as_ref().map(|rate| rate.text.clone());
        let written = WrittenLaw::Formulas { force: force.text.clone(), rate: rate_text };
        let law = FormulaLaw::new(force, rate).map_err(|error| self.fault(text.span(), error))?;
        Ok((Link::new(self.weights()?, law), written))
    }

    fn bilinear(&mut self) -> Parsed<(Link<'static>, WrittenLaw)> {
        self.check_keys(BILINEAR_KEYS, "the bilinear law")?;
        // Each value is validated beside known good ones, so that an error names the line of the bad value.
        let mut values = [1.0, 1.0, 0.0];
        for (index, &key) in BILINEAR_KEYS.iter().enumerate() {
            if key != "hardening" || self.table.contains_key(key) {
                let value = self.needed(key)?;
                values[index] = self.number(key, value)?;
                Bilinear::new(values[0], values[1], values[2])
                    .map_err(|error| self.fault(value.span(), error))?;
            }
        }
        let [stiffness, yield_force, hardening] = values;
        let law = Bilinear::new(stiffness, yield_force, hardening)
            .map_err(|error| self.fault(self.header.clone(), error))?;
        Ok((Link::new(self.weights()?, law), WrittenLaw::Bilinear { stiffness, yield_force, hardening }))
    }

    fn tabulated(&mut self) -> Parsed<(Link<'static>, WrittenLaw)> {
        const PAIRS: &str = "pairs in brackets, such as [[0, 0], [0.1, 500]]";
        self.check_keys(TABLE_KEYS, "a table")?;
        let list = self.needed("points")?;
        let mut points: Vec<(f64, f64)> = Vec::new();
        for pair in list.get_ref().as_array().ok_or_else(|| self.wrong_kind("points", list, PAIRS))?.iter() {
            let Some([argument, force]) = pair.get_ref().as_array().map(|pair| &pair[..]) else {
                return Err(self.wrong_kind("points", pair, PAIRS));
            };
            points.push((self.number("points", argument)?, self.number("points", force)?));
            if let [.., earlier, latest] = points[..] {
                Tabulated::spring([earlier, latest]).map_err(|error| self.fault(pair.span(), error))?;
            }
        }
        let is_damper = match self.table.get("of").map(|of| (of, of.get_ref().as_str())) {
            None | Some((_, Some("x"))) => false,
            Some((_, Some("v"))) => true,
            Some((of, _)) => return Err(self.wrong_kind("of", of, "\"x\" or \"v\"")),
        };
        if is_damper {
            self.checksum.update(b"v");
        }
        let written = WrittenLaw::Table { points: points.clone(), is_damper };
        let table = if is_damper { Tabulated::damper(points) } else { Tabulated::spring(points) };
        let law = table.map_err(|error| self.fault(list.span(), error))?;
        Ok((Link::new(self.weights()?, law), written))
    }

    /// The link's name, if any. It heads columns and appears in lists, so it must have no separator and not be a
    /// number.
    fn name(&self, earlier: &[Link<'_>]) -> Parsed<Option<&'a str>> {
        let Some(value) = self.table.get("name") else { return Ok(None) };
        let name = self.string("name", value)?;
        let is_plain = !name.contains([',', '"']) && !name.contains(char::is_control) && name.trim() == name;
        if !is_plain || name.chars().all(|letter| letter.is_ascii_digit()) {
            return Err(self.wrong_kind(
                "name",
                value,
                "more than digits, and without commas, quotes or outer spaces",
            ));
        }
        if earlier.iter().any(|link| link.name() == Some(name)) {
            return Err(self.fault(value.span(), format!("an earlier link is named \"{name}\" too")));
        }
        Ok(Some(name))
    }

    fn link(&mut self, earlier: &[Link<'_>]) -> Parsed<(Link<'static>, WrittenLaw)> {
        let law =
            self.table.get("law").map(|law| self.string("law", law).map(|name| (law, name))).transpose()?;
        // Check the law's keys before `between`, so that a misspelt key is reported as such, and not as a missing one.
        let (link, written) = match law {
            None => self.formulas(),
            Some((_, "bilinear")) => self.bilinear(),
            Some((_, "table")) => self.tabulated(),
            Some((law, _)) => {
                Err(self.wrong_kind("law", law, "\"bilinear\" or \"table\", or left out for formulas"))
            }
        }?;
        self.checksum.update(b";");
        Ok((self.name(earlier)?.into_iter().fold(link, Link::named), written))
    }
}

fn parse(text: &str, numbering: &Numbering) -> Parsed<LinkFile> {
    let mut links = Vec::new();
    let mut laws = Vec::new();
    let mut checksum = crc32fast::Hasher::new();
    for entry in tables_of_toml::parse(text, "link")? {
        let table = entry.get_ref();
        let (link, law) =
            LinkParser { text, header: entry.span(), table, numbering, checksum: &mut checksum }
                .link(&links)?;
        links.push(link);
        laws.push(law);
    }
    Ok(LinkFile { links, laws, checksum: checksum.finalize() })
}

impl Reader {
    /// Reads the links of a TOML file, whose unknowns count from 1 or have labels.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("links.toml");
    /// # let one = dg_runtime::SparseMatrix::from_diagonal(&[1.0, 1.0])?;
    /// # let system = dg_runtime::System::new(&one, &one)?;
    /// std::fs::write(&path, "[[link]]\nname = 'stop'\nbetween = [2, 1]\nforce = '1e4 * max(x - 0.1, 0)'")?;
    /// let mut reader = dg_io::Reader::new();
    /// let numbering = dg_io::Numbering::new(&reader, &system)?;
    /// assert_eq!(reader.links(path, &numbering)?[0].name(), Some("stop"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn links(&mut self, path: impl AsRef<Path>, numbering: &Numbering) -> Result<Vec<Link<'static>>> {
        Ok(self.link_file(path.as_ref(), numbering)?.links)
    }

    /// Reads a file as [`links`](Self::links) does, and also returns the laws as they are written and their checksum.
    pub fn link_file(&mut self, path: &Path, numbering: &Numbering) -> Result<LinkFile> {
        self.read(path, |_, source| {
            let file = parse(&tables_of_toml::text_of(source)?, numbering)?;
            let count = file.links.len();
            Ok((file, format!("TOML, {count} link{}", if count == 1 { "" } else { "s" })))
        })
    }
}
