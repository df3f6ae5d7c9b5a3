//! Fits Arrow's names into FITS headers.

use hashbrown::{HashMap, HashSet};

use crate::syntax::is_printable;
use crate::syntax::wide::{CONTAINER, CONTAINER_NAME, is_extended};

/// The longest text that a column's card holds; a HIERARCH one has less room.
pub(super) fn room(number: usize, columns: usize) -> usize {
    if is_extended(number, columns) { 52 } else { 68 }
}

/// The room that text takes in a card, where quotes are doubled.
pub(super) fn card_len(text: &str) -> usize {
    text.len() + text.matches('\'').count()
}

fn legal(name: &str, number: usize, room: usize) -> String {
    let mut name: String = name
        .chars()
        .map(|c| if u8::try_from(c).is_ok_and(is_printable) { c } else { '_' })
        .collect();
    name.truncate(room);
    while card_len(&name) > room || name.ends_with(' ') {
        name.pop();
    }
    if name.is_empty() { format!("col{number}") } else { name }
}

/// How firmly a column holds its name. One makes way only for an earlier or a firmer one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    /// A schema or its own file gives it, so it stays although it may be blank or repeated.
    Fixed,
    Own,
    OfStructField,
    OfHelper,
}

/// Legal and distinct names.
pub(super) fn fit(wanted: &[String], claims: &[Claim]) -> Vec<String> {
    let mut taken = HashSet::with_capacity(wanted.len());
    if wanted.len() > CONTAINER {
        taken.insert(CONTAINER_NAME.to_owned());
    }
    let room = |index: usize| room(index + 1, wanted.len());
    let mut order: Vec<usize> = (0..wanted.len()).collect();
    order.sort_by_key(|&index| claims[index]);
    let mut kept = vec![false; wanted.len()];
    for index in order {
        let name = &wanted[index];
        let is_fixed = claims[index] == Claim::Fixed && card_len(name) <= room(index);
        let is_legal = is_fixed || *name == legal(name, index + 1, room(index));
        kept[index] = is_legal && (taken.insert(name.to_ascii_uppercase()) || is_fixed);
    }
    // The last number that each name was tried with.
    let mut attempts = HashMap::new();
    let choose = |(index, name): (usize, &String)| {
        if kept[index] {
            return name.clone();
        }
        let mut choice = legal(name, index + 1, room(index));
        let attempt = attempts.entry(choice.to_ascii_uppercase()).or_insert(1);
        while !taken.insert(choice.to_ascii_uppercase()) {
            *attempt += 1;
            let suffix = format!("_{attempt}");
            choice = legal(name, index + 1, room(index) - suffix.len()) + &suffix;
        }
        choice
    };
    wanted.iter().enumerate().map(choose).collect()
}
