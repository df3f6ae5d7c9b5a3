//! The YAML that astropy keeps in COMMENT cards to rebuild masks, quantities and coordinates.
//!
//! astropy cannot read a table whose block names a column that is not there. The block is cut
//! by its lines, since writing YAML anew would lose its Python tags.

use hashbrown::HashSet;

use super::column::Column;
use super::description::Entry;
use crate::header::card::Card;
use crate::notice::{Notice, NoticeKind};

const BEGIN: &str = "--BEGIN-ASTROPY-SERIALIZED-COLUMNS--";
const END: &str = "--END-ASTROPY-SERIALIZED-COLUMNS--";
const OBJECTS: &str = "__serialized_columns__:";
/// A longer line goes on in the next card, after a backslash.
const LINE: usize = 70;

/// Takes out of the block what it says of columns that are gone.
pub(super) fn keep_true(entries: &mut Vec<Entry>, columns: &[Column], notices: &mut Vec<Notice>) {
    let comment = |entry: &Entry| match entry {
        Entry::Free(card) if card.records()[0].0.starts_with(b"COMMENT ") => {
            Some(card.comment_text())
        }
        _ => None,
    };
    let place =
        |mark: &str| entries.iter().position(|entry| comment(entry).as_deref() == Some(mark));
    let Some((begin, end)) = place(BEGIN).and_then(|begin| Some((begin, place(END)?))) else {
        return;
    };
    let Some(inside) = entries.get(begin + 1..end) else { return };
    let lines = joined(inside.iter().filter_map(comment));
    let present: HashSet<&str> = columns.iter().map(Column::name).collect();
    let mut gone = Vec::new();
    let mut kept = Vec::new();
    for item in items(&lines) {
        let missing: Vec<String> = named_columns(item)
            .into_iter()
            .filter(|name| !present.contains(name.as_str()))
            .collect();
        if missing.is_empty() {
            kept.extend_from_slice(item);
        }
        gone.extend(missing);
    }
    if gone.is_empty() {
        return;
    }
    gone.sort();
    gone.dedup();
    let is_usable = is_usable(&kept);
    let lines = [BEGIN.to_owned()].into_iter().chain(split(&kept)).chain([END.to_owned()]);
    let cards = lines.filter(|_| is_usable).filter_map(|line| Card::comment(&line).ok());
    let others = entries[begin..=end].iter().filter(|entry| comment(entry).is_none()).cloned();
    let new: Vec<Entry> = cards.map(Entry::Free).chain(others).collect();
    entries.splice(begin..=end, new);
    notices.extend(Notice::for_columns(NoticeKind::Dropped, gone, |names| {
        let what = if is_usable { "what it says of them" } else { "it" };
        format!("astropy's block of serialized columns describes {names}, which the table no longer has, so {what} is left out")
    }));
}

fn joined(cards: impl Iterator<Item = String>) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    let mut goes_on = false;
    for card in cards {
        let text = card.get(..LINE).unwrap_or(&card);
        match lines.last_mut().filter(|_| goes_on) {
            Some(last) => last.push_str(text),
            None => lines.push(text.to_owned()),
        }
        goes_on = card.len() == LINE + 1;
    }
    lines
}

fn split(lines: &[String]) -> impl Iterator<Item = String> + '_ {
    lines.iter().flat_map(|line| {
        let pieces = line.as_bytes().chunks(LINE).map(String::from_utf8_lossy).enumerate();
        pieces.map(|(index, piece)| {
            if (index + 1) * LINE < line.len() { format!("{piece}\\") } else { piece.into_owned() }
        })
    })
}

/// The stored columns stand in a list at the margin, and astropy's objects four spaces in.
fn items(lines: &[String]) -> impl Iterator<Item = &[String]> {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let mut is_in_list = false;
    lines.chunk_by(move |last, next| {
        if indent(last) == 0 {
            is_in_list = last.starts_with("- ") && !last.ends_with(OBJECTS);
        }
        indent(next) > if is_in_list { 0 } else { 4 }
    })
}

/// The names after `name:` at the start of a list item, or in a reference to a stored column.
fn named_columns(item: &[String]) -> Vec<String> {
    let text = item.iter().map(|line| line.trim()).collect::<Vec<_>>().join("\n");
    let mut starts: Vec<&str> = text.split("SerializedColumn").skip(1).collect();
    starts.extend(text.strip_prefix("- "));
    let name = |start: &str| {
        let value = start.trim_start_matches([' ', '{', '\n']).strip_prefix("name:")?.trim_start();
        Some(match value.strip_prefix('\'') {
            Some(quoted) => quoted.replace("''", "\0").split('\'').next()?.replace('\0', "'"),
            None => value.split([',', '}', '\n']).next()?.to_owned(),
        })
    };
    starts.into_iter().filter_map(name).collect()
}

/// Whether both parts still have something in them, and every alias its anchor.
fn is_usable(lines: &[String]) -> bool {
    let text = lines.join("\n");
    let has_anchor = |rest: &str| {
        let digits = rest.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
        text.contains(&format!("&id{digits}"))
    };
    text.contains("datatype:\n- ")
        && text.contains(&format!("{OBJECTS}\n    "))
        && text.split("*id").skip(1).all(has_anchor)
}
