//! Whole numbers and sizes, as people write them.

use std::fmt;

pub(crate) fn integer(text: &str) -> Option<u64> {
    let digits = text.to_lowercase().replace('_', "");
    let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix)));
    let (digits, radix) = prefixed.unwrap_or((&digits, 10));
    u64::from_str_radix(digits, radix).ok()
}

/// Caches come in powers of two, so `K`, `KB` and `KiB` all mean 1024 bytes.
pub fn size(text: &str) -> Option<u64> {
    if let Some(bytes) = integer(text) {
        return Some(bytes);
    }
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic())?);
    let unit = unit.to_lowercase();
    let power = match unit.as_str() {
        "b" | "byte" | "bytes" => 0,
        _ if matches!(&unit[1..], "" | "b" | "ib") => "kmgt".find(&unit[..1])? + 1,
        _ => return None,
    };
    let number = number.trim().replace('_', "");
    let (whole, fraction) = number.split_once('.').unwrap_or((&number, ""));
    let scaled = u128::from(format!("{whole}{fraction}").parse::<u64>().ok()?) << (10 * power);
    let divisor = 10u128.checked_pow(fraction.len().try_into().ok()?)?;
    scaled
        .is_multiple_of(divisor)
        .then(|| (scaled / divisor).try_into().ok())?
}

/// Shows a size in the largest unit that keeps it whole.
pub(crate) struct Bytes(pub u64);

const UNITS: [&str; 5] = ["B", "KiB", "MiB", "GiB", "TiB"];

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = if self.0 == 0 {
            0
        } else {
            self.0.trailing_zeros() as usize / 10
        };
        let unit = unit.min(UNITS.len() - 1);
        write!(f, "{}{}", self.0 >> (10 * unit), UNITS[unit])
    }
}
