//! Tells whether two spellings are one unit, such as `km/s` and `km s-1`.

use std::collections::BTreeMap;

/// Spellings of one symbol. The case of any other counts, since `mJy` is not `MJy`.
const SYNONYMS: [&[&str]; 16] = [
    &["s", "sec", "second", "seconds"],
    &["min", "minute", "minutes"],
    &["h", "hr", "hour", "hours"],
    &["d", "day", "days"],
    &["yr", "a", "year", "years"],
    &["deg", "degree", "degrees"],
    &["rad", "radian", "radians"],
    &["count", "ct", "counts"],
    &["photon", "ph", "photons"],
    &["pixel", "pix", "pixels"],
    &["Angstrom", "AA", "angstrom", "angstroms"],
    &["um", "micron", "microns"],
    &["m", "meter", "meters", "metre", "metres"],
    &["chan", "channel", "channels"],
    &["erg", "ergs"],
    &["%", "percent"],
];
const MOST_DEPTH: usize = 8;

/// Each symbol's power. `10` is a symbol too.
type Powers = BTreeMap<String, i64>;

pub(crate) fn are_same(first: &str, second: &str) -> bool {
    first.trim() == second.trim() || parse(first).is_some_and(|first| Some(first) == parse(second))
}

fn parse(mut text: &str) -> Option<Powers> {
    let mut powers = product(&mut text, 0).filter(|_| text.is_empty())?;
    powers.retain(|_, power| *power != 0);
    Some(powers)
}

/// A slash inverts only the factor after it, as in OGIP's and astropy's usual spellings.
fn product(text: &mut &str, depth: usize) -> Option<Powers> {
    let mut all = Powers::new();
    let mut has_divided = false;
    loop {
        *text = text.trim_start_matches([' ', '.', '*']);
        if text.is_empty() || text.starts_with(')') {
            return Some(all);
        }
        let divides = take(text, "/");
        // Some read `a/b c` as `a/(b c)`.
        if has_divided && !divides {
            return None;
        }
        has_divided = divides;
        *text = text.trim_start();
        let powers = factor(text, depth)?;
        let exponent = i64::from(exponent(text)?) * if divides { -1 } else { 1 };
        for (symbol, power) in powers {
            let total = all.entry(symbol).or_default();
            *total = total.checked_add(power.checked_mul(exponent)?)?;
        }
    }
}

fn factor(text: &mut &str, depth: usize) -> Option<Powers> {
    if take(text, "(") {
        return (depth < MOST_DEPTH).then(|| product(text, depth + 1))?.filter(|_| take(text, ")"));
    }
    if take(text, "1e") || take(text, "1E") {
        return Some([("10".to_owned(), integer(text)?.into())].into());
    }
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return match integer(text).filter(|_| !text.starts_with('.'))? {
            1 => Some(Powers::new()),
            10 => Some([("10".to_owned(), 1)].into()),
            _ => None,
        };
    }
    let is_letter = |c: char| c.is_alphabetic() || "_%".contains(c);
    let (symbol, rest) = text.split_at(text.find(|c| !is_letter(c)).unwrap_or(text.len()));
    *text = rest;
    let is_spelling =
        |word: &&str| *word == symbol || (word.len() > 2 && word.eq_ignore_ascii_case(symbol));
    let usual = SYNONYMS.iter().find(|words| words.iter().any(is_spelling));
    let is_symbol = !symbol.is_empty() && !rest.starts_with('(');
    is_symbol.then(|| [(usual.map_or(symbol, |words| words[0]).to_owned(), 1)].into())
}

fn exponent(text: &mut &str) -> Option<i32> {
    let is_marked = take(text, "**") || take(text, "^");
    if is_marked && take(text, "(") {
        return integer(text).filter(|_| take(text, ")"));
    }
    let is_there = is_marked || text.starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c));
    if is_there { integer(text) } else { Some(1) }
}

fn integer(text: &mut &str) -> Option<i32> {
    let sign = usize::from(text.starts_with(['+', '-']));
    let (digits, rest) =
        text.split_at(sign + text[sign..].bytes().take_while(u8::is_ascii_digit).count());
    *text = rest;
    digits.parse().ok()
}

fn take(text: &mut &str, prefix: &str) -> bool {
    text.strip_prefix(prefix).map(|rest| *text = rest).is_some()
}

#[cfg(test)]
mod tests {
    use super::are_same;

    #[test]
    fn spellings_of_one_unit() {
        for (first, second) in [
            ("km/s", "km s-1"),
            ("erg/cm**2/s", "erg / (s cm2)"),
            ("10**-17 erg/(s cm2 Angstrom)", "1e-17 erg.s^-1.cm^(-2).AA-1"),
            ("COUNTS/sec", "ct s-1"),
            ("1/s", "s-1"),
        ] {
            assert!(are_same(first, second), "{first} and {second}");
        }
    }

    #[test]
    fn different_or_doubtful_units() {
        for (first, second) in [
            ("mJy", "MJy"),
            ("S", "s"),
            ("km/s", "km s"),
            ("", "%"),
            ("J/kg K", "J K kg-1"),
            ("1.5 m", "m"),
            ("log(m)", "m log"),
        ] {
            assert!(!are_same(first, second), "{first} and {second}");
        }
    }
}
