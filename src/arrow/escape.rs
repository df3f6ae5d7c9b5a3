//! Any text as printable ASCII, and back. Python's `unicode_escape` codec undoes it too.

use std::fmt::Write;

/// Appends the text with backslashes doubled, and with `also` and all but printable ASCII escaped.
pub(crate) fn escape_into(text: &str, also: &[char], out: &mut String) {
    for character in text.chars() {
        // Writing to a string cannot fail.
        let _ = match character {
            '\\' => out.write_str("\\\\"),
            ' '..='~' if !also.contains(&character) => out.write_char(character),
            ..='\u{ffff}' => write!(out, "\\u{:04x}", u32::from(character)),
            _ => write!(out, "\\U{:08x}", u32::from(character)),
        };
    }
}

pub(crate) fn escape(text: &str, also: &[char]) -> String {
    let mut out = String::new();
    escape_into(text, also, &mut out);
    out
}

pub(crate) fn is_plain(text: &[u8]) -> bool {
    // The fold has no early exit, so that it vectorises.
    text.iter().fold(true, |all, &byte| all & crate::syntax::is_printable(byte))
}

/// A backslash that starts no escape stands for itself.
pub(crate) fn unescape(mut text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    while let Some((before, after)) = text.split_once('\\') {
        let coded = |digits: usize| {
            let code = after
                .get(1..=digits)
                .filter(|code| code.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
            Some((char::from_u32(u32::from_str_radix(code, 16).ok()?)?, digits + 1))
        };
        let found = match after.bytes().next() {
            Some(b'\\') => Some(('\\', 1)),
            Some(b'u') => coded(4),
            Some(b'U') => coded(8),
            _ => None,
        };
        let (character, len) = found.unwrap_or(('\\', 0));
        out.push_str(before);
        out.push(character);
        text = &after[len..];
    }
    out + text
}

/// The names that lead to a column, as its name card has them.
pub(crate) fn join_names(names: &[String]) -> String {
    // A card loses trailing spaces, and an empty one would be taken for none.
    let escaped: Vec<String> = names.iter().map(|name| escape(name, &['/', ' ', '&'])).collect();
    format!("/{}", escaped.join("/"))
}

pub(crate) fn split_names(card: &str) -> Vec<String> {
    card.strip_prefix('/').unwrap_or(card).split('/').map(unescape).collect()
}

/// Bytes as UTF-8, or else as Latin-1.
pub(crate) fn decode(text: &[u8]) -> String {
    std::str::from_utf8(text)
        .map_or_else(|_| text.iter().copied().map(char::from).collect(), str::to_owned)
}
