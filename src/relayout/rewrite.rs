//! An existing table's header under a new layout. Only what the layout decides is touched.

use hashbrown::HashSet;

use crate::error::{CardProblem, Error, Result};
use crate::header::Header;
use crate::header::keyword::is_column_root;
use crate::layout::resolve::Layout;
use crate::read::table::FoundTable;
use crate::syntax::record::{self, Record};
use crate::syntax::tform::Tform;
use crate::syntax::value::Value;
use crate::syntax::wide::{self, CONTAINER, WideStyle};

/// With no `style`, a wide table keeps the cards that it has.
pub(crate) fn header(
    table: &FoundTable<'_>,
    layout: &Layout,
    style: Option<WideStyle>,
    adds_checksums: bool,
) -> Result<Header> {
    let mut header = table.hdu.header.clone();
    let mut extended_width = 0;
    let mut slots = table.slots.iter().zip(&layout.emax).peekable();
    for (index, column) in table.columns.iter().enumerate() {
        let tform = match slots.next_if(|(slot, _)| slot.column == index) {
            Some((_, &emax)) => Tform {
                descriptor: Some(layout.descriptor),
                emax: Some(emax),
                ..column.tform.clone()
            },
            None => column.tform.clone(),
        };
        if tform != column.tform {
            for &card in &column.tform_cards {
                set_text(&mut header, card, &tform.to_string())?;
            }
        }
        extended_width += if index + 1 >= CONTAINER { tform.width() } else { 0 };
    }
    if table.columns.len() > CONTAINER
        && header.text("TFORM999").and_then(|text| Tform::parse(&text)).map(|old| old.width())
            != Some(extended_width)
    {
        header.set_all("TFORM999", &format!("'{extended_width}B'"));
    }
    set_size(&mut header, "NAXIS1", table.naxis1, layout.naxis1);
    set_size(&mut header, "NAXIS2", table.rows, layout.naxis2);
    set_size(&mut header, "PCOUNT", table.pcount, layout.pcount());
    match (layout.theap_card(), header.position("THEAP")) {
        (Some(_), Some(_)) => set_size(&mut header, "THEAP", table.theap, layout.theap()),
        (Some(card), None) => header.records.push(card),
        (None, _) => header
            .records
            .retain(|card| card.is_hierarch() || card.keyword().as_deref() != Some("THEAP")),
    }
    if let Some(style) = style.filter(|_| table.columns.len() > CONTAINER) {
        header = restyle(&header, table.columns.len(), style)?;
    }
    if adds_checksums {
        header.reserve_checksums();
    }
    Ok(header)
}

fn set_size(header: &mut Header, keyword: &str, old: u64, new: u64) {
    match header.position(keyword) {
        _ if old == new => {}
        Some(_) => header.set_all(keyword, &new.to_string()),
        None => header.records.push(Record::fixed(keyword, new, "")),
    }
}

fn set_text(header: &mut Header, position: usize, text: &str) -> Result<()> {
    header.set_literal(position, &Value::from(text).literal().unwrap_or_default());
    let card = &header.records[position];
    if card.text().as_deref() == Some(text)
        && card.literal().is_some_and(|literal| literal.ends_with('\''))
    {
        return Ok(());
    }
    Err(Error::Card {
        keyword: card.keyword().unwrap_or_default().into_owned(),
        problem: CardProblem::TooLong,
    })
}

/// Gives every card of an extended column in the style's forms, and in no other.
fn restyle(header: &Header, columns: usize, style: WideStyle) -> Result<Header> {
    style.check(columns)?;
    let present = header.index();
    // TELESCOP would pass for root TELES of column 2740, so a root must be known as a column's.
    let mut roots = HashSet::<&str>::new();
    roots.extend(present.keys().filter_map(|keyword| {
        let indexed =
            keyword.strip_prefix("XT ").or(keyword.starts_with('T').then_some(keyword))?;
        let root = indexed.trim_end_matches(|c: char| c.is_ascii_digit());
        (root.len() < indexed.len() && root.len() >= 4).then_some(root)
    }));
    let mut records = Vec::new();
    for card in header.records.chunk_by(|_, next| next.is_continuation()) {
        let keyword = card[0].keyword().unwrap_or_default();
        let is_marked = keyword.starts_with("XT ");
        let Some((root, number)) = wide::split_keyword(&keyword).filter(|(root, number)| {
            is_marked == card[0].is_hierarch()
                && (is_marked || is_column_root(root) || roots.contains(root))
                && (1..=5).contains(&root.len())
                && (CONTAINER..=columns).contains(number)
        }) else {
            records.extend_from_slice(card);
            continue;
        };
        for (wanted, hierarch) in style.keywords(root, number, columns) {
            if wanted == keyword {
                records.extend_from_slice(card);
            } else if !present.contains_key(wanted.as_str()) {
                rename(card, &wanted, hierarch, &mut records)
                    .map_err(|problem| Error::Card { keyword: wanted, problem })?;
            }
        }
    }
    Ok(Header { records })
}

fn rename(
    card: &[Record],
    keyword: &str,
    hierarch: bool,
    out: &mut Vec<Record>,
) -> Result<(), CardProblem> {
    let too_long = if hierarch { CardProblem::TooLongForHierarch } else { CardProblem::TooLong };
    let comments = card.iter().filter_map(|record| record.tail().strip_prefix(b"/"));
    let comment = comments
        .map(|text| String::from_utf8_lossy(text.trim_ascii()))
        .collect::<Vec<_>>()
        .join(" ");
    let literal = card[0].literal().unwrap_or_default();
    if !literal.starts_with('\'') {
        let tail = if comment.is_empty() { comment } else { format!(" / {comment}") };
        out.push(
            Record::padded(&format!("{}{literal}{tail}", record::lead(keyword, hierarch).concat()))
                .ok_or(too_long)?,
        );
        return Ok(());
    }
    let text = record::long_text(card);
    record::render(keyword, hierarch, &Value::Text(text), &comment, out)
        .map_err(|problem| if problem == CardProblem::TooLong { too_long } else { problem })
}
