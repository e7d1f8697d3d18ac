//! Times and sizes as users write them, in adapters and on the command line.

use std::str::FromStr;
use std::time::Duration;

use serde::Deserialize;

/// Far above any use, and far from overflowing a clock.
const LONGEST: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// `90s`, `1.5h`, `2m 30s`, or a number of seconds.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Time(pub Duration);

/// In bytes: `8GiB`, `500MB`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Size(pub u64);

impl FromStr for Time {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let time = match text.trim().parse() {
            Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
            Err(_) => humantime::parse_duration(text).ok(),
        };
        let time = time.filter(|time| !time.is_zero() && *time <= LONGEST);
        time.map(Self).ok_or_else(|| format!("`{text}` is not a time above zero, such as 500ms, 60s or 2h"))
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bytes = text.trim().parse().map(|size: bytesize::ByteSize| size.as_u64()).ok();
        let bytes = bytes.filter(|bytes| (1..1 << 62).contains(bytes));
        bytes.map(Self).ok_or_else(|| format!("`{text}` is not a size above zero, such as 512MiB or 8GiB"))
    }
}

impl TryFrom<String> for Time {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl TryFrom<String> for Size {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
