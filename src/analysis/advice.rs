//! Which layout a file should have.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::dry_run::LayoutCost;
use super::text::{grouped, percent};
use crate::read::breach::{Breach, Defect};

/// A saving of less than a fiftieth of the file is not worth a rewrite.
const WORTHWHILE_PART: u64 = 50;
/// Overlap aligns nothing and is slower to write, so it must save a tenth more than the others.
const OVERLAP_PART: u64 = 10;

fn is_aligned(cost: &LayoutCost) -> bool {
    cost.aligned_arrays == cost.arrays
}

fn saves_part(part: u64, new: &LayoutCost, old: &LayoutCost) -> bool {
    old.file_bytes.saturating_sub(new.file_bytes) > old.file_bytes / part
}

fn beats(new: &LayoutCost, old: &LayoutCost) -> bool {
    saves_part(WORTHWHILE_PART, new, old)
}

/// The layout to repack to, if any, and the advice. `breaches` are those that repacking mends.
pub(super) fn recommend(layouts: &[LayoutCost], breaches: &[Breach]) -> (Option<String>, String) {
    let [now, packed, aligned, dedup, compact, others @ ..] = layouts else {
        let advice = "Keep the file as it is: it has no heap that can be laid out anew.";
        return (None, advice.to_owned());
    };
    // Of layouts that are as good, the plainer one wins.
    let unshared = if is_aligned(packed) { packed } else { aligned };
    let shared = if is_aligned(dedup) { dedup } else { compact };
    let best = if beats(shared, unshared) { shared } else { unshared };
    let best = if beats(now, best) && !beats(now, compact) { compact } else { best };
    let overlap =
        others.iter().find(|cost| cost.name == "overlap" && saves_part(OVERLAP_PART, cost, best));
    let best = overlap.unwrap_or(best);

    let reason_to_keep = if beats(best, now) {
        None
    } else if is_aligned(now) {
        Some("every array is aligned")
    } else if overlap.is_some() {
        Some("its arrays overlap already")
    } else if beats(now, best) && best.file_bytes / 2 > now.file_bytes {
        Some("aligning it would more than double it")
    } else if now.astropy_safe && !best.astropy_safe && breaches.is_empty() {
        Some("aligning it would let astropy's writeto damage it")
    } else {
        None
    };
    let (chosen, advice) = match reason_to_keep {
        None => (Some(best), repacking(now, best, breaches)),
        Some(reason) if breaches.is_empty() => {
            (None, format!("Keep the file as it is: {reason}, and no layout saves 2%."))
        }
        Some(_) => {
            let layout = if beats(now, best) { dedup } else { best };
            let advice = format!("Repack to the {} layout: it {}.", layout.name, mending(breaches));
            (Some(layout), advice)
        }
    };
    let caution = match chosen.unwrap_or(now).astropy_safe {
        true => "",
        false => {
            " If astropy may open the file and call writeto, only the packed layout in column order is safe."
        }
    };
    (chosen.map(|layout| layout.name.clone()), advice + caution)
}

fn repacking(now: &LayoutCost, best: &LayoutCost, breaches: &[Breach]) -> String {
    let change = best.file_bytes.abs_diff(now.file_bytes);
    let mut gains = match best.file_bytes.cmp(&now.file_bytes) {
        Ordering::Less => {
            format!("saves {} bytes ({})", grouped(change), percent(change, now.file_bytes))
        }
        Ordering::Equal => "keeps the size".to_owned(),
        Ordering::Greater => format!("costs {} bytes", grouped(change)),
    };
    if is_aligned(best) && !is_aligned(now) {
        gains += &format!(" and aligns {} more arrays", grouped(now.arrays - now.aligned_arrays));
    }
    if !breaches.is_empty() {
        gains += &format!(", and {}", mending(breaches));
    }
    let caution = if best.shared_bytes > 0 { ", unless cells will be edited in place" } else { "" };
    format!("Repack to the {} layout{caution}: it {gains}.", best.name)
}

fn mending(breaches: &[Breach]) -> String {
    let defects: BTreeSet<Defect> = breaches.iter().map(|breach| breach.defect).collect();
    let names: Vec<String> = defects.iter().map(Defect::to_string).collect();
    let has_bad_sum =
        defects.contains(&Defect::BadChecksum) || defects.contains(&Defect::BadDatasum);
    let caution = if has_bad_sum { " (first be sure that the file is not damaged)" } else { "" };
    format!("mends {}{caution}", names.join(", "))
}
