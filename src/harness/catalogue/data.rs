//! Third-party model files: looked up, downloaded once, and always checked against their hash.

use std::error::Error;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use sha2::{Digest, Sha256};

use super::file::File;
use super::schema::DataEntry;
use super::values::Text;
use crate::diagnostic;

const LARGEST_DOWNLOAD: u64 = 1 << 28;
/// How long a server may stay silent.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct DataFile {
    pub name: String,
    pub url: String,
    pub sha256: String,
    pub credit: Option<String>,
    /// Instances share a file, and should not each wait for a server that is down.
    failure: OnceLock<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The folder `$ARCH_RUN_DATA`.
    Supplied,
    Cache,
    Downloaded,
}

/// A copy whose hash is right.
pub struct Copy {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    pub place: Place,
}

impl DataFile {
    pub(super) fn new(file: &File, name: &Text, entry: DataEntry) -> diagnostic::Result<Self> {
        if Path::new(name.get_ref()).file_name() != Some(name.get_ref().as_ref()) {
            return Err(file.fault(name, "a data file's name may not have a folder in it"));
        }
        let sha256 = entry.sha256.get_ref().to_lowercase();
        if sha256.len() != 64 || !sha256.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(file.fault(&entry.sha256, "a SHA-256 has 64 hexadecimal digits"));
        }
        if !["https://", "http://"].iter().any(|scheme| entry.url.get_ref().starts_with(scheme)) {
            return Err(file.fault(&entry.url, "the URL must start with https:// or http://"));
        }
        let (name, url) = (name.get_ref().clone(), entry.url.into_inner());
        Ok(Self { name, url, sha256, credit: entry.credit, failure: OnceLock::new() })
    }

    /// The copy on this machine, if there is one.
    pub fn find(&self) -> Option<Copy> {
        let read = |path: PathBuf, place| {
            let bytes = path.is_file().then(|| std::fs::read(&path).ok())??;
            (sha256(&bytes) == self.sha256).then_some(Copy { path, bytes, place })
        };
        let supplied = self.supplied_path().and_then(|path| read(path, Place::Supplied));
        supplied.or_else(|| read(self.cache_path()?, Place::Cache))
    }

    /// The copy on this machine, or else a download. The error says what to do.
    pub fn obtain(&self) -> Result<Copy, String> {
        if let Some(copy) = self.find() {
            return Ok(copy);
        }
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        self.download().map_err(|cause| self.failure.get_or_init(|| self.remedy(&cause)).clone())
    }

    fn supplied_path(&self) -> Option<PathBuf> {
        let folder = std::env::var_os("ARCH_RUN_DATA").filter(|folder| !folder.is_empty())?;
        Some(Path::new(&folder).join(&self.name))
    }

    fn cache_path(&self) -> Option<PathBuf> {
        Some(dirs::cache_dir()?.join("arch-run/data").join(&self.sha256).join(&self.name))
    }

    fn download(&self) -> Result<Copy, String> {
        if std::env::var_os("ARCH_RUN_OFFLINE").is_some_and(|value| !value.is_empty() && value != "0") {
            return Err("ARCH_RUN_OFFLINE forbids a download".into());
        }
        let path = self.cache_path().ok_or("there is no cache folder, since HOME is not set")?;
        // The blocking client may not run on a thread of the scheduler's runtime.
        let bytes = std::thread::scope(|scope| scope.spawn(|| get(&self.url)).join())
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            .map_err(|error| format!("the download failed ({})", root_cause(&*error)))?;
        let hash = sha256(&bytes);
        if hash != self.sha256 {
            return Err(format!("the download has the SHA-256 {hash}, not {}", self.sha256));
        }
        store(&path, &bytes).map_err(|error| format!("{} cannot be written ({error})", path.display()))?;
        Ok(Copy { path, bytes, place: Place::Downloaded })
    }

    fn remedy(&self, cause: &str) -> String {
        let state = match self.supplied_path().filter(|path| path.exists()) {
            Some(path) => format!("{} does not have the catalogue's SHA-256", path.display()),
            None => format!("{} is not on this machine", self.name),
        };
        format!(
            "{state}, and {cause}. Run `arch-run data fetch` when online, or save {} in the folder that \
             ARCH_RUN_DATA names",
            self.url
        )
    }
}

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

fn get(url: &str) -> Result<Vec<u8>, Box<dyn Error + Send + Sync>> {
    let agent = concat!("arch-run/", env!("CARGO_PKG_VERSION"));
    let response =
        reqwest::blocking::Client::builder().user_agent(agent).timeout(PATIENCE).build()?.get(url).send()?;
    if !response.status().is_success() {
        return Err(format!("the server answered {}", response.status()).into());
    }
    let mut bytes = Vec::new();
    let read = response.take(LARGEST_DOWNLOAD).read_to_end(&mut bytes);
    read.map_err(|error| format!("it was cut off after {} bytes: {}", bytes.len(), root_cause(&error)))?;
    Ok(bytes)
}

fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

/// The file appears whole or not at all, also when two programs store it at once.
fn store(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let folder = path.parent().expect("a cache path has a folder");
    std::fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(bytes)?;
    file.persist(path)?;
    Ok(())
}
