//! A file that replaces an older one only once it is complete.
//!
//! Until then it is `NAME.partial`. That name is fixed, so the next run reuses the file that a killed run has left.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub(crate) const PARTIAL: &str = "partial";

/// The paths for replacing a target file, so that the old contents are kept until the new ones are complete.
///
/// Write to [`path`](Self::path), close that file, and [`commit`](Self::commit).
#[derive(Clone, Debug)]
pub struct Replacement {
    /// The file to replace. A symbolic link is resolved first, since renaming would replace the link itself.
    target: PathBuf,
    partial: PathBuf,
    /// Whether the target is left alone until the commit.
    is_staged: bool,
}

impl Replacement {
    /// Plans to replace the file at a path. A device, a pipe or a new file has nothing to lose, and is written in
    /// place.
    pub fn of(path: &Path) -> Self {
        let target = if path.is_symlink() { path.canonicalize().ok() } else { None };
        let target = target.filter(|linked| linked.is_file()).unwrap_or_else(|| path.to_owned());
        let mut name = path.file_name().unwrap_or_default().to_owned();
        name.push(format!(".{PARTIAL}"));
        Self { partial: target.with_file_name(name), is_staged: target.is_file(), target }
    }

    /// The file to write now.
    pub fn path(&self) -> &Path {
        if self.is_staged { &self.partial } else { &self.target }
    }

    /// The path `NAME.partial` beside the target, whether it is in use or not.
    pub fn partial(&self) -> &Path {
        &self.partial
    }

    /// Whether the file to write is the partial one, and not the target.
    pub fn is_staged(&self) -> bool {
        self.is_staged
    }

    /// Makes the partial file the one to write, also if the target does not exist.
    pub fn stage(&mut self) {
        self.is_staged = true;
    }

    /// Locks the file to write against other runs, until the result is dropped. Fails if another run has locked that
    /// file or the target.
    pub fn lock(&self) -> Result<Option<File>> {
        let mut held = None;
        // Outside Unix, a lock would also block this run's own writer.
        for path in [&self.target, self.path()]
            .into_iter()
            .filter(|path| cfg!(unix) && (path.is_file() || !path.exists()))
        {
            drop(held.take());
            held = File::options().append(true).create(path == self.path()).open(path).ok();
            if let Some(Err(fs::TryLockError::WouldBlock)) = held.as_ref().map(File::try_lock) {
                return Err(Error::io(&self.target, io::Error::other("another run is writing it")));
            }
        }
        Ok(held)
    }

    /// Starts the partial file with the target's first `bytes`.
    pub fn copy_start(&self, bytes: u64) -> Result<()> {
        let copy = || {
            io::copy(&mut io::Read::take(File::open(&self.target)?, bytes), &mut File::create(&self.partial)?)
        };
        copy().map(drop).inspect_err(|_| self.abandon()).map_err(|error| Error::io(&self.partial, error))
    }

    fn abandon(&self) {
        // The caller reports the original error, so a failure to clean up is ignored.
        let _ = fs::remove_file(&self.partial);
    }

    /// Moves the complete file into the target's place, with the target's permissions.
    pub fn commit(&self) -> Result<()> {
        let replace = || {
            if !self.is_staged {
                return if self.partial.is_file() { fs::remove_file(&self.partial) } else { Ok(()) };
            }
            File::options().write(true).open(&self.partial)?.sync_data()?;
            if let Ok(old) = self.target.metadata() {
                fs::set_permissions(&self.partial, old.permissions())?;
            }
            fs::rename(&self.partial, &self.target)
        };
        replace().map_err(|error| Error::io(&self.target, error))
    }
}

/// Writes a file atomically: after a failure, the old file is intact, or there is none.
pub fn write_whole(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut replacement = Replacement::of(path);
    replacement.is_staged |= !path.exists() && !path.is_symlink();
    let written = File::create(replacement.path()).map(BufWriter::new).and_then(|mut file| {
        write(&mut file)?;
        file.flush()
    });
    written.inspect_err(|_| replacement.abandon()).map_err(|error| Error::io(path, error))?;
    replacement.commit()
}
