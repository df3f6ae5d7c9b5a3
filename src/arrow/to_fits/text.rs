//! Arrow values that FITS holds as text.

use std::fmt::Write;

use arrow_array::temporal_conversions::timestamp_s_to_datetime;
use arrow_schema::{DataType as Arrow, TimeUnit};

const DAY: i64 = 86_400;

/// Appends the text with all but printable ASCII escaped, reversibly.
pub(super) fn escape(text: &str, out: &mut String) {
    for character in text.chars() {
        match character {
            '\\' => out.push_str("\\\\"),
            ' '..='~' => out.push(character),
            ..='\u{ffff}' => out.push_str(&format!("\\u{:04x}", u32::from(character))),
            _ => out.push_str(&format!("\\U{:08x}", u32::from(character))),
        }
    }
}

/// ISO 8601 text of constant width for one Arrow type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct TimeFormat {
    has_date: bool,
    has_time: bool,
    /// Digits of a second in the value; `None` if it counts days.
    digits: Option<u32>,
    is_utc: bool,
}

impl TimeFormat {
    pub fn of(arrow: &Arrow) -> Option<Self> {
        let digits = |unit: &TimeUnit| match unit {
            TimeUnit::Second => Some(0),
            TimeUnit::Millisecond => Some(3),
            TimeUnit::Microsecond => Some(6),
            TimeUnit::Nanosecond => Some(9),
        };
        let (has_date, has_time, digits, is_utc) = match arrow {
            Arrow::Timestamp(unit, zone) => (true, true, digits(unit), zone.is_some()),
            Arrow::Date32 => (true, false, None, false),
            Arrow::Date64 => (true, false, Some(3), false),
            Arrow::Time32(unit) | Arrow::Time64(unit) => (false, true, digits(unit), false),
            _ => return None,
        };
        Some(Self { has_date, has_time, digits, is_utc })
    }

    pub fn width(self) -> usize {
        let mut sample = String::new();
        self.write(0, &mut sample);
        sample.len()
    }

    /// Appends the text, or gives `None` for a value that has none of this width.
    pub fn write(self, value: i64, out: &mut String) -> Option<()> {
        let (seconds, fraction) = match self.digits.map(|digits| 10_i64.pow(digits)) {
            Some(per_second) => (value.div_euclid(per_second), value.rem_euclid(per_second)),
            None => (value.checked_mul(DAY)?, 0),
        };
        if self.has_date {
            let start = out.len();
            write!(out, "{}", timestamp_s_to_datetime(seconds)?.date()).ok()?;
            (out.len() - start == "YYYY-MM-DD".len()).then_some(())?;
        } else if !(0..DAY).contains(&seconds) {
            return None;
        }
        if self.has_time {
            let (separator, second) =
                (if self.has_date { "T" } else { "" }, seconds.rem_euclid(DAY));
            write!(
                out,
                "{separator}{:02}:{:02}:{:02}",
                second / 3600,
                second / 60 % 60,
                second % 60
            )
            .ok()?;
            if let Some(digits @ 1..) = self.digits {
                write!(out, ".{fraction:0width$}", width = digits as usize).ok()?;
            }
            out.extend(self.is_utc.then_some('Z'));
        }
        Some(())
    }
}
