//! The build cache: one folder for each hash of inputs.
//!
//! An entry is made in a scratch folder under its own lock and then renamed, so it is whole
//! or absent. The kernel frees the lock of a killed process. Builders also share a lock on
//! the whole cache, which [`Cache::clear`] takes alone.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use crate::error::{At, Error};

/// Starts every name in the cache; the digit is the version of its layout.
const PREFIX: &str = "tb1-";
const HASH_DIGITS: usize = 32;
/// Holds an entry's size in bytes, and then its label.
const ABOUT: &str = "about";

/// A folder of finished builds that any number of processes may share.
#[derive(Clone, Debug)]
pub struct Cache {
    dir: PathBuf,
}

/// One build in a [`Cache`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CacheEntry {
    /// The name of its folder.
    pub name: String,
    /// What it is.
    pub label: String,
    /// Its size on disk.
    pub bytes: u64,
    /// When it was built.
    pub built: SystemTime,
}

/// The name of the entry that is made from `inputs`.
pub(crate) fn entry_name<'a>(inputs: impl IntoIterator<Item = &'a str>) -> String {
    let mut hash = Sha256::new();
    for input in inputs {
        hash.update((input.len() as u64).to_le_bytes());
        hash.update(input);
    }
    let digest = hash.finalize();
    let digits = digest[..HASH_DIGITS / 2]
        .iter()
        .map(|byte| format!("{byte:02x}"));
    format!("{PREFIX}{}", digits.collect::<String>())
}

/// Whether the cache made this entry, lock or scratch folder. The folder may hold other files.
fn is_ours(name: &str) -> bool {
    let stem = name
        .split('.')
        .next()
        .and_then(|stem| stem.strip_prefix(PREFIX));
    stem.is_some_and(|hash| {
        hash.len() == HASH_DIGITS && hash.bytes().all(|b| b.is_ascii_hexdigit())
    })
}

impl Cache {
    /// The cache in `dir`, which the first build creates.
    pub fn new(dir: impl AsRef<Path>) -> Self {
        let dir = dir.as_ref();
        Self {
            dir: std::path::absolute(dir).unwrap_or_else(|_| dir.to_owned()),
        }
    }

    /// Where it is.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// The finished builds, oldest first.
    pub fn entries(&self) -> Result<Vec<CacheEntry>, Error> {
        let mut entries: Vec<_> = self
            .names()?
            .iter()
            .filter_map(|name| self.entry(name))
            .collect();
        entries.sort_by_key(|entry| entry.built);
        Ok(entries)
    }

    /// Waits for running builds, removes everything that the cache made, and returns the
    /// builds that were there.
    pub fn clear(&self) -> Result<Vec<CacheEntry>, Error> {
        if self.names()?.is_empty() {
            return Ok(Vec::new());
        }
        let lock = File::open(&self.dir).at(&self.dir)?;
        lock.lock().at(&self.dir)?;
        let entries = self.entries()?;
        for name in self.names()? {
            let path = self.dir.join(name);
            if path.is_dir() {
                fs::remove_dir_all(&path)
            } else {
                fs::remove_file(&path)
            }
            .at(&path)?;
        }
        Ok(entries)
    }

    /// The folder that holds what is made from `inputs`. If it is absent, `make` fills it.
    pub fn build<'a, E: std::fmt::Display>(
        &self,
        inputs: impl IntoIterator<Item = &'a str>,
        label: &str,
        make: impl FnOnce(&Path) -> Result<(), E>,
    ) -> Result<PathBuf, Error> {
        let _held = self.hold()?;
        self.get_or_make(&entry_name(inputs), label, |_, out| {
            make(out).map_err(|error| Error::ToolFailed {
                tool: label.into(),
                log: error.to_string(),
            })
        })
    }

    /// Keeps [`Cache::clear`] out until the result is dropped.
    pub(crate) fn hold(&self) -> Result<File, Error> {
        fs::create_dir_all(&self.dir).at(&self.dir)?;
        let lock = File::open(&self.dir).at(&self.dir)?;
        lock.lock_shared().at(&self.dir)?;
        Ok(lock)
    }

    /// The folder of entry `name`. If it is absent or damaged, `make` is given a scratch folder
    /// and the folder to fill.
    pub(crate) fn get_or_make(
        &self,
        name: &str,
        label: &str,
        make: impl FnOnce(&Path, &Path) -> Result<(), Error>,
    ) -> Result<PathBuf, Error> {
        let path = self.dir.join(name);
        if self.entry(name).is_some() {
            return Ok(path);
        }
        let lock_path = path.with_extension("lock");
        let lock = File::create(&lock_path).at(&lock_path)?;
        lock.lock().at(&lock_path)?;
        if self.entry(name).is_some() {
            return Ok(path);
        }

        // The compiler of a killed run may still write to its folder, so ours has a new name,
        // and a failure to remove the old one is left to `clear`.
        let scratch_prefix = format!("{name}.scratch");
        for stale in self.names()? {
            if stale == name || stale.starts_with(&scratch_prefix) {
                let _ = fs::remove_dir_all(self.dir.join(stale));
            }
        }
        let scratch = tempfile::TempDir::with_prefix_in(scratch_prefix, &self.dir).at(&self.dir)?;
        let staged = scratch.path().join("entry");
        fs::create_dir(&staged).at(&staged)?;
        make(scratch.path(), &staged)?;
        let bytes = payload_bytes(&staged).at(&staged)?;
        fs::write(staged.join(ABOUT), format!("{bytes}\n{label}")).at(&staged)?;
        fs::rename(&staged, &path).at(&path)?;
        Ok(path)
    }

    /// The entry, if it is whole.
    pub(crate) fn entry(&self, name: &str) -> Option<CacheEntry> {
        let path = self.dir.join(name);
        let about = fs::read_to_string(path.join(ABOUT)).ok()?;
        let (bytes, label) = about.split_once('\n')?;
        let bytes = bytes.parse().ok()?;
        let built = fs::metadata(path.join(ABOUT)).ok()?.modified().ok()?;
        let entry = CacheEntry {
            name: name.to_owned(),
            label: label.to_owned(),
            bytes,
            built,
        };
        (payload_bytes(&path).ok()? == bytes).then_some(entry)
    }

    fn names(&self) -> Result<Vec<String>, Error> {
        let listing = match fs::read_dir(&self.dir) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            listing => listing.at(&self.dir)?,
        };
        let names = listing
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok());
        Ok(names.filter(|name| is_ours(name)).collect())
    }
}

fn payload_bytes(dir: &Path) -> std::io::Result<u64> {
    let mut bytes = 0;
    for file in fs::read_dir(dir)? {
        let file = file?;
        if file.file_name() != ABOUT {
            bytes += file.metadata()?.len();
        }
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering};

    use super::*;

    fn fill(cache: &Cache, builds: &AtomicU32) -> PathBuf {
        let _held = cache.hold().unwrap();
        let make = |_: &Path, out: &Path| {
            builds.fetch_add(1, Ordering::Relaxed);
            fs::write(out.join("data"), "payload").at(out)
        };
        cache
            .get_or_make(&entry_name(["a"]), "label", make)
            .unwrap()
    }

    #[test]
    fn racing_builders_build_once() {
        let dir = tempfile::tempdir().unwrap();
        let (cache, builds) = (Cache::new(dir.path()), AtomicU32::new(0));
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| assert!(fill(&cache, &builds).join("data").exists()));
            }
        });
        assert_eq!(builds.into_inner(), 1);
    }

    #[test]
    fn damaged_entries_and_leftovers_are_replaced() {
        let dir = tempfile::tempdir().unwrap();
        let (cache, builds) = (Cache::new(dir.path()), AtomicU32::new(0));
        let entry = fill(&cache, &builds);
        let leftover = entry.with_extension("scratchXYZ");
        fs::create_dir(&leftover).unwrap();
        fs::write(entry.join("data"), "pay").unwrap();
        assert!(cache.entries().unwrap().is_empty());
        fill(&cache, &builds);
        assert_eq!(fs::read_to_string(entry.join("data")).unwrap(), "payload");
        assert!(!leftover.exists());
    }

    #[test]
    fn clear_keeps_other_files() {
        let dir = tempfile::tempdir().unwrap();
        let cache = Cache::new(dir.path());
        fill(&cache, &AtomicU32::new(0));
        fs::write(dir.path().join("tb1-notes.txt"), "mine").unwrap();
        let removed = cache.clear().unwrap();
        assert_eq!(
            (removed.len(), &*removed[0].label, removed[0].bytes),
            (1, "label", 7)
        );
        let left: Vec<_> = fs::read_dir(dir.path())
            .unwrap()
            .map(|e| e.unwrap().file_name())
            .collect();
        assert_eq!(left, ["tb1-notes.txt"]);
    }

    #[test]
    fn the_boundaries_of_inputs_count() {
        assert_ne!(entry_name(["ab", "c"]), entry_name(["a", "bc"]));
    }
}
