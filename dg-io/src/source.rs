//! From a path to bytes, and from bytes to text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::error::{Fault, Parsed};
use crate::{Error, Result};

/// The most bytes that compressed data may unpack to.
const MAX_UNPACKED: u64 = 1 << 34;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file is binary if it has a zero within this many bytes of the start of its decoded text.
const SNIFFED_BYTES: usize = 4096;

pub(crate) struct Source {
    pub(crate) file: PathBuf,
    /// What follows a colon after the file's name: a matrix, or a column.
    pub(crate) part: Option<String>,
    pub(crate) bytes: Vec<u8>,
    pub(crate) gzipped: bool,
}

pub(crate) fn unpack(packed: impl Read) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    match packed.take(MAX_UNPACKED).read_to_end(&mut bytes) {
        Ok(len) if (len as u64) < MAX_UNPACKED => Ok(bytes),
        Ok(_) => Err(Fault::new("it unpacks to more than the limit of 16 GiB")),
        Err(error) => Err(Fault::new(format!("its compressed data is damaged or cut off ({error})"))),
    }
}

/// Reads a file, in parallel pieces if it is large. Most of the time goes into page faults, which threads can share.
fn read(file: &Path) -> std::io::Result<Vec<u8>> {
    const PIECE: usize = 1 << 22;
    // Larger files go to `fs::read`, which returns an error if memory is refused, whereas `vec!` would abort.
    const LARGEST_IN_PIECES: u64 = 1 << 30;
    let len = file.metadata()?.len();
    if !(PIECE as u64..LARGEST_IN_PIECES).contains(&len) {
        return std::fs::read(file);
    }
    let mut bytes = vec![0; len as usize];
    bytes.par_chunks_mut(PIECE).enumerate().try_for_each(|(k, piece)| {
        let mut file = File::open(file)?;
        file.seek(SeekFrom::Start((k * PIECE) as u64))?;
        file.read_exact(piece)
    })?;
    Ok(bytes)
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let text = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
        let mut splits = text.rmatch_indices(':').map(|(at, _)| (Path::new(&text[..at]), &text[at + 1..]));
        let named = splits.find(|(file, _)| file.exists());
        let (file, part) = named.map_or((path, None), |(file, part)| (file, Some(part.to_owned())));
        let mut bytes = read(file).map_err(|error| Error::io(file, error))?;
        let gzipped = bytes.starts_with(&GZIP_MAGIC);
        if gzipped {
            bytes =
                unpack(flate2::read::MultiGzDecoder::new(&bytes[..])).map_err(|fault| fault.in_file(file))?;
        }
        Ok(Self { file: file.to_owned(), part, bytes, gzipped })
    }

    /// The bytes as UTF-8, or as UTF-16 after a byte-order mark. Invalid bytes become U+FFFD, which no number or unit
    /// has.
    pub(crate) fn text(&self) -> Parsed<Cow<'_, str>> {
        let (text, ..) = encoding_rs::UTF_8.decode(&self.bytes);
        if text.bytes().take(SNIFFED_BYTES).any(|byte| byte == 0) {
            return Err(Fault::new("it is binary data of no known format; if it is text, save it as UTF-8"));
        }
        Ok(text)
    }
}
