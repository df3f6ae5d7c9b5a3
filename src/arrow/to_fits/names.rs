//! Fits Arrow's names into FITS headers.

use hashbrown::HashSet;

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

/// Legal and distinct names. One that is both already makes way only for an earlier one, or for
/// one of a lower rank.
pub(super) fn fit(wanted: &[String], ranks: &[u8]) -> Vec<String> {
    let mut taken = HashSet::new();
    if wanted.len() > CONTAINER {
        taken.insert(CONTAINER_NAME.to_owned());
    }
    let room = |index: usize| room(index + 1, wanted.len());
    let mut order: Vec<usize> = (0..wanted.len()).collect();
    order.sort_by_key(|&index| ranks[index]);
    let mut kept = vec![false; wanted.len()];
    for index in order {
        let name = &wanted[index];
        kept[index] =
            *name == legal(name, index + 1, room(index)) && taken.insert(name.to_ascii_uppercase());
    }
    let choose = |(index, name): (usize, &String)| {
        let (mut choice, mut attempt) = (legal(name, index + 1, room(index)), 1);
        while !kept[index] && !taken.insert(choice.to_ascii_uppercase()) {
            attempt += 1;
            let suffix = format!("_{attempt}");
            choice = legal(name, index + 1, room(index) - suffix.len()) + &suffix;
        }
        choice
    };
    wanted.iter().enumerate().map(choose).collect()
}
