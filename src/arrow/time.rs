//! Times as ISO 8601 text of constant width, and back.

use arrow_schema::{DataType as Arrow, TimeUnit};
use chrono::{Datelike, NaiveDate};

use super::types::unit_name;

const DAY: i64 = 86_400;
const NANOSECONDS: i64 = 1_000_000_000;
/// 1970-01-01 as chrono counts days.
const EPOCH: i64 = 719_163;
/// From 0000-01-01 to 9999-12-31, as days since 1970.
const DAYS: std::ops::Range<i64> = -719_528..2_932_897;
const EPOCH_AS_JULIAN_DATE: f64 = 2_440_587.5;
/// The years whose June, and those whose December, ended in a leap second (IERS Bulletin C).
const LEAP_JUNES: [i32; 11] = [1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015];
const LEAP_DECEMBERS: [i32; 16] = [
    1972, 1973, 1974, 1975, 1976, 1977, 1978, 1979, 1987, 1989, 1990, 1995, 1998, 2005, 2008, 2016,
];

/// The text for one Arrow type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct TimeFormat {
    pub has_date: bool,
    has_time: bool,
    /// What the value counts; `None` for days.
    unit: Option<TimeUnit>,
    ends_in_z: bool,
}

/// A day since 1970, a second of that day, and a fraction in the format's unit.
type Instant = (i64, i64, i64);

impl TimeFormat {
    pub const FINEST: Self =
        Self { has_date: true, has_time: true, unit: Some(TimeUnit::Nanosecond), ends_in_z: false };

    pub fn of(arrow: &Arrow) -> Option<Self> {
        let (has_date, has_time, unit) = match arrow {
            Arrow::Timestamp(unit, _) => (true, true, Some(*unit)),
            Arrow::Date32 => (true, false, None),
            Arrow::Date64 => (true, false, Some(TimeUnit::Millisecond)),
            Arrow::Time32(unit) | Arrow::Time64(unit) => (false, true, Some(*unit)),
            _ => return None,
        };
        Some(Self {
            has_date,
            has_time,
            unit,
            ends_in_z: matches!(arrow, Arrow::Timestamp(_, Some(_))),
        })
    }

    /// Keeps the `Z` of a timestamp that has a zone, or drops it.
    pub fn ending_in_z(self, keeps: bool) -> Self {
        Self { ends_in_z: self.ends_in_z && keeps, ..self }
    }

    pub fn unit_name(self) -> &'static str {
        self.unit.map_or("d", unit_name)
    }

    fn digits(self) -> u32 {
        match self.unit {
            None | Some(TimeUnit::Second) => 0,
            Some(TimeUnit::Millisecond) => 3,
            Some(TimeUnit::Microsecond) => 6,
            Some(TimeUnit::Nanosecond) => 9,
        }
    }

    pub fn width(self) -> usize {
        let mut sample = Vec::new();
        self.write((0, 0, 0), &mut sample);
        sample.len()
    }

    pub fn split(self, value: i64) -> Instant {
        let per_second = 10_i64.pow(self.digits());
        let seconds = value.div_euclid(per_second);
        match self.unit {
            Some(_) => {
                (seconds.div_euclid(DAY), seconds.rem_euclid(DAY), value.rem_euclid(per_second))
            }
            None => (value, 0, 0),
        }
    }

    pub fn split_nanoseconds(value: i128) -> Instant {
        let per_day = i128::from(DAY * NANOSECONDS);
        let within = value.rem_euclid(per_day) as i64;
        (
            i64::try_from(value.div_euclid(per_day)).unwrap_or(i64::MAX),
            within / NANOSECONDS,
            within % NANOSECONDS,
        )
    }

    /// To the nanosecond. A UTC day that ends in a leap second is a second longer.
    pub fn split_julian_date(first: f64, second: f64, is_utc: bool) -> Instant {
        let whole = first.floor() + second.floor() - EPOCH_AS_JULIAN_DATE.ceil();
        let fraction = (first - first.floor()) + (second - second.floor()) + 0.5;
        let day = if fraction.is_finite() { (whole + fraction.floor()) as i64 } else { i64::MAX };
        let has_leap = is_utc
            && date(day).is_some_and(|date| match (date.month(), date.day()) {
                (6, 30) => LEAP_JUNES.contains(&date.year()),
                (12, 31) => LEAP_DECEMBERS.contains(&date.year()),
                _ => false,
            });
        let length = (DAY + i64::from(has_leap)) * NANOSECONDS;
        match (fraction.fract() * length as f64).round() as i64 {
            within if within >= length => (day.saturating_add(1), 0, 0),
            within => (day, within / NANOSECONDS, within % NANOSECONDS),
        }
    }

    /// Whether there is text for it.
    pub fn reaches(self, (day, ..): Instant) -> bool {
        if self.has_date { DAYS.contains(&day) } else { day == 0 }
    }

    /// Whether the text also says all that there is to say.
    pub fn holds(self, instant: Instant) -> bool {
        self.reaches(instant) && (self.has_time || (instant.1, instant.2) == (0, 0))
    }

    /// Appends the text for an instant that it reaches.
    pub fn write(self, (day, second, fraction): Instant, out: &mut Vec<u8>) {
        let mut field = |lead: &[u8], value: i64, digits: u32| {
            out.extend_from_slice(lead);
            out.extend(
                (0..digits).rev().map(|place| b'0' + (value / 10_i64.pow(place) % 10) as u8),
            );
        };
        if let Some(date) = date(day).filter(|_| self.has_date) {
            field(b"", date.year().into(), 4);
            field(b"-", date.month().into(), 2);
            field(b"-", date.day().into(), 2);
        }
        if self.has_time {
            let minute = second.min(DAY - 1) / 60;
            field(if self.has_date { b"T" } else { b"" }, minute / 60, 2);
            field(b":", minute % 60, 2);
            field(b":", second - minute * 60, 2);
            field(if self.digits() > 0 { b"." } else { b"" }, fraction, self.digits());
            field(if self.ends_in_z { b"Z" } else { b"" }, 0, 0);
        }
    }

    /// The value whose text this is.
    pub fn parse(self, text: &str) -> Option<i64> {
        let mut fields = text.split(['-', 'T', ':', '.']).map(|digits| digits.parse::<u32>().ok());
        let mut next = |is_there: bool| if is_there { fields.next()? } else { Some(0) };
        let (year, month, day) = (next(self.has_date)?, next(self.has_date)?, next(self.has_date)?);
        let day = if self.has_date {
            i64::from(NaiveDate::from_ymd_opt(year as i32, month, day)?.num_days_from_ce()) - EPOCH
        } else {
            0
        };
        let mut second = 0;
        for limit in [24, 60, 60] {
            second = second * 60 + i64::from(next(self.has_time).filter(|&field| field < limit)?);
        }
        let fraction = next(self.has_time && self.digits() > 0)?;
        let count =
            i128::from(day * DAY + second) * 10_i128.pow(self.digits()) + i128::from(fraction);
        let is_whole = fields.next().is_none()
            && (!self.has_time
                || self.digits() == 0
                || text.rfind('.')? + 1 + self.digits() as usize == text.len());
        is_whole.then(|| if self.unit.is_some() { count.try_into().ok() } else { Some(day) })?
    }
}

fn date(day: i64) -> Option<NaiveDate> {
    NaiveDate::from_num_days_from_ce_opt(day.checked_add(EPOCH)?.try_into().ok()?)
}
