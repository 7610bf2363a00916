//! Reads the values of options: names, times, sizes and tolerances.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use popfolio::ActionCost;

pub(super) const ACTION_COSTS: &[(&str, ActionCost)] =
    &[("unit", ActionCost::Unit), ("duration", ActionCost::Duration), ("relative", ActionCost::Relative)];

/// Reads one of the names in `table`. The library's enums know nothing of clap.
pub(super) fn one_of<T: Copy + Send + Sync>(table: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(table.iter().map(|&(name, _)| name)).try_map(|chosen| {
        table.iter().find(|(name, _)| name.eq_ignore_ascii_case(&chosen)).map(|&(_, value)| value).ok_or("unknown name")
    })
}

/// The number in `text` times the factor of its unit, in any letter case.
fn scaled(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let unit = &text.trim()[number.len()..];
    let (_, factor) = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit))?;
    number.trim().parse().ok().filter(|&number: &f64| number >= 0.0).map(|number| number * factor)
}

pub(super) fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = scaled(text, &[("", 1.0), ("ms", 0.001), ("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0)]);
    let seconds = seconds.ok_or("expected a time such as 30, 1.5s, 200ms, 5m or 2h")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub(super) fn bytes(text: &str) -> Result<u64, &'static str> {
    const K: f64 = 1024.0;
    let lower = text.to_ascii_lowercase();
    let is_prefixed = |rest: &&str| rest.ends_with(['k', 'm', 'g', 't']);
    let text = lower.strip_suffix("ib").or(lower.strip_suffix('b')).filter(is_prefixed).unwrap_or(&lower);
    let bytes = scaled(text, &[("", K * K), ("k", K), ("m", K * K), ("g", K * K * K), ("t", K * K * K * K)]);
    bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as u64).ok_or("expected a size such as 512M or 4G")
}

pub(super) fn positive_number(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0).ok_or("expected a number above 0")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_take_a_unit_or_are_seconds() {
        for (text, milliseconds) in [("30", 30_000), ("1.5s", 1500), ("200ms", 200), ("5M", 300_000), ("0", 0)] {
            assert_eq!(duration(text), Ok(Duration::from_millis(milliseconds)));
        }
        for text in ["", "s", "-1", "nan", "inf", "5 days", "1,5"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_take_a_unit_or_are_mebibytes() {
        for (text, mebibytes) in [("512M", 512), ("4G", 4096), ("100", 100), ("1.5gib", 1536), ("2048KB", 2)] {
            assert_eq!(bytes(text), Ok(mebibytes << 20));
        }
        for text in ["", "0", "-4G", "4X", "100B"] {
            assert!(bytes(text).is_err(), "{text}");
        }
    }
}
