//! A column to its cards, and back.

use super::column::{Column, Shape};
use super::display::suits_display;
use super::{origin, units};
use crate::element::{DataType, Scaling};
use crate::error::CardProblem;
use crate::header::card::Card;
use crate::header::column_keyword::{ColumnKeyword, DEFINING};
use crate::notice::{Notice, NoticeKind};
use crate::syntax::tform::Tform;
use crate::syntax::value::Value;

/// The cards that say how a column's values are stored.
pub(crate) const FORM_ROOTS: [&str; 5] = ["TFORM", "TSCAL", "TZERO", "TNULL", "TDIM"];

/// One card of a column, which gets its number when it is written.
///
/// For a keyword that one of the column's own settings stands for, it gives only the place, the
/// spelling and the comment. The setting gives the value.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ColumnCard {
    pub keyword: ColumnKeyword,
    pub content: Content,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Content {
    /// A value and a comment, which are checked with the schema.
    Given(Value, String),
    /// As it stood in a header.
    Found(Card),
    /// A new value for a card whose comment stays.
    Replacing(Value, Card),
}

impl ColumnCard {
    pub fn value(&self) -> Value {
        match &self.content {
            Content::Given(value, _) | Content::Replacing(value, _) => value.clone(),
            Content::Found(card) => card.value().unwrap_or(Value::Undefined),
        }
    }

    pub fn comment(&self) -> String {
        match &self.content {
            Content::Given(_, comment) => comment.clone(),
            Content::Found(card) | Content::Replacing(_, card) => card.comment_text(),
        }
    }

    /// A string without its trailing spaces, or any other value as it is written, unless blank.
    pub fn text(&self) -> Option<String> {
        let text = match &self.content {
            Content::Found(card) => card.text(),
            _ => match self.value() {
                Value::Text(text) => text,
                other => other.literal().ok()?,
            },
        };
        (!text.is_empty()).then_some(text)
    }

    /// Its number, and the same as an integer if it is whole. Real files quote some numbers.
    fn number(&self) -> Option<(f64, Option<i128>)> {
        match Value::parse(self.text()?.trim())? {
            Value::Integer(integer) => Some((integer as f64, Some(integer))),
            Value::Real(real) => Some((real, (real.fract() == 0.0).then_some(real as i128))),
            _ => None,
        }
    }

    pub fn is_one_of(&self, roots: &[&str]) -> bool {
        self.keyword.plain_root().is_some_and(|root| roots.contains(&root))
    }

    fn with_value(&self, value: Value) -> Self {
        let content = match &self.content {
            Content::Given(_, comment) => Content::Given(value, comment.clone()),
            Content::Found(card) | Content::Replacing(_, card) => {
                Content::Replacing(value, card.clone())
            }
        };
        Self { keyword: self.keyword.clone(), content }
    }

    /// The card under one of its keywords, and then any comment that no longer fits in it.
    pub fn render(&self, keyword: &str, hierarch: bool) -> Result<Vec<Card>, CardProblem> {
        let replacing = |value: &Value, old: &Card| {
            let card = Card::rendered(keyword, hierarch, value, "")?;
            Ok(card.with_comment_of(old))
        };
        match &self.content {
            Content::Given(value, comment) => {
                Ok(vec![Card::rendered(keyword, hierarch, value, comment)?])
            }
            Content::Found(card) => card
                .renamed(keyword, hierarch)
                .map(|card| vec![card])
                .or_else(|_| replacing(&self.value(), card)),
            Content::Replacing(value, old) => replacing(value, old),
        }
    }
}

pub(crate) fn find<'a>(cards: &'a [ColumnCard], root: &str) -> Option<&'a ColumnCard> {
    cards.iter().find(|card| card.keyword.is(root))
}

/// The first value under a root, unless it is blank.
pub(crate) fn text_of(cards: &[ColumnCard], root: &str) -> Option<String> {
    find(cards, root)?.text()
}

fn axes(tdim: &str) -> Option<Vec<usize>> {
    let inside = tdim.trim().strip_prefix('(')?.strip_suffix(')')?;
    inside.split(',').map(|len| len.trim().parse().ok()).collect()
}

/// A TNULL that no cell can equal marks none.
fn reachable_null(card: &ColumnCard, stored: DataType) -> Option<i64> {
    let null = card.number()?.1?;
    stored.range()?.contains(&null).then_some(null as i64)
}

/// Refuses copies of a card that would give readers different values.
fn check_copies(cards: &[ColumnCard], number: usize) -> Result<(), String> {
    for root in &FORM_ROOTS[1..] {
        let value = |card: &ColumnCard| {
            let text = card.text().unwrap_or_default().replace(' ', "");
            text.replace('D', "E").parse::<f64>().ok().filter(|_| *root != "TNULL").ok_or(text)
        };
        let mut copies = cards.iter().filter(|card| card.keyword.is(root));
        if let Some(first) = copies.next()
            && copies.any(|copy| value(copy) != value(first))
        {
            return Err(format!(
                "the {root} of column {number} is given twice, with different values"
            ));
        }
    }
    Ok(())
}

impl Column {
    /// The column that has this number in a header. The error says why there is none.
    pub(crate) fn from_cards(number: usize, cards: Vec<ColumnCard>) -> Result<Self, String> {
        check_copies(&cards, number)?;
        let mut tforms = (cards.iter().filter(|card| card.keyword.is("TFORM")))
            .map(|card| Tform::parse(&card.text()?));
        let tform = tforms.next().flatten();
        let tform = tform.filter(|first| tforms.all(|copy| copy.as_ref() == Some(first)));
        let tform = tform.ok_or_else(|| {
            format!("the TFORM of column {number} is missing, invalid or given two ways")
        })?;
        let mut column = Self::of_tform(text_of(&cards, "TTYPE").unwrap_or_default(), tform);
        column.found_emax = column.emax.take();
        column.found_as = Some(number);
        column.dims = text_of(&cards, "TDIM").and_then(|tdim| axes(&tdim));
        let stored = column.data_type;
        if stored.is_number() {
            let number = |root| find(&cards, root).and_then(ColumnCard::number);
            let (zero, whole_zero) = number("TZERO").unwrap_or((0.0, Some(0)));
            let scale = number("TSCAL").map_or(1.0, |scale| scale.0);
            column.set_scaling(Scaling { scale, zero }, whole_zero);
            column.set_tnull(find(&cards, "TNULL").and_then(|card| reachable_null(card, stored)));
        }
        Ok(column.with_found_cards(cards))
    }

    /// Starts from the cards of a column that it stands for, and takes their unit and format.
    pub(crate) fn with_found_cards(self, cards: Vec<ColumnCard>) -> Self {
        Self { unit: text_of(&cards, "TUNIT"), display: text_of(&cards, "TDISP"), cards, ..self }
    }

    /// Takes the order, spelling and comments of `found`'s cards wherever it says the same.
    ///
    /// A front end that shows a column as plain values can so put it together again. What a
    /// file had that [`Schema::new`](crate::Schema::new) refuses in a new column is let through.
    pub fn spelled_like(mut self, found: &Self) -> Self {
        let mut own = std::mem::take(&mut self.cards);
        let mut unchanged = Vec::new();
        for card in &found.cards {
            let same_keyword = own.iter().position(|given| given.keyword == card.keyword);
            match same_keyword.map(|index| own.remove(index)) {
                Some(given) => {
                    let is_same = (card.keyword.is_defining() || given.value() == card.value())
                        && given.comment() == card.comment();
                    unchanged.extend(is_same.then_some(&card.keyword));
                    self.cards.push(if is_same { card.clone() } else { given });
                }
                None if card.keyword.is_defining() || unchanged.contains(&&card.keyword) => {
                    self.cards.push(card.clone())
                }
                None => {}
            }
        }
        self.cards.extend(own);
        let found_emax = found.found_emax.filter(|_| self.shape == Shape::Variable);
        Self { found_as: found.found_as, found_emax, ..self }
    }

    /// Takes those of another column's cards that it lacks and that leave its form alone. The
    /// notice names those that say something else than it does.
    pub(crate) fn fill_in(&mut self, others: &[ColumnCard]) -> Option<Notice> {
        let tform = self.declared_tform();
        let mut added = Vec::new();
        let mut overruled = Vec::new();
        for card in others.iter().filter(|card| !card.is_one_of(&origin::ROOTS)) {
            let own = self.cards.iter().find(|own| own.keyword == card.keyword);
            let is_there = own.is_some();
            let suits =
                |format: &String| suits_display(format, self.data_type, self.scaling.is_some());
            let agrees = match card.keyword.plain_root().filter(|_| card.keyword.is_defining()) {
                Some("TTYPE" | "TFORM") => true,
                Some("TUNIT") => {
                    self.unit = self.unit.take().or(card.text());
                    self.unit
                        .as_ref()
                        .zip(card.text())
                        .is_none_or(|(own, other)| units::are_same(own, &other))
                }
                Some("TDISP") => {
                    self.display = self.display.take().or(card.text().filter(suits));
                    card.text().is_none_or(|format| Some(format) == self.display)
                }
                Some(root) => self.is_said_by(root, card, &tform),
                None => own.is_none_or(|own| own.value() == card.value()),
            };
            if !agrees {
                overruled.push(card.keyword.to_string());
            } else if !is_there {
                let value = || card.with_value(card.value());
                added.push(if card.keyword.is("TFORM") { value() } else { card.clone() });
            }
        }
        // These may include TTYPE and TFORM, which should come before a caller's further cards.
        let place = self.cards.iter().rposition(|card| card.keyword.is_defining());
        let place = place.map_or(0, |last| last + 1);
        self.cards.splice(place..place, added);
        (!overruled.is_empty()).then(|| {
            let text = format!(": the schema takes the place of its {}", overruled.join(", "));
            Notice::about(NoticeKind::Changed, &self.name, text)
        })
    }

    /// Its cards without their number: the keyword as [`keyword`](Self::keyword) takes it, the
    /// value and the comment. TFORM has an emax only if that is a limit.
    pub fn cards(&self) -> Vec<(String, Value, String)> {
        let tform = Tform { emax: self.emax, ..self.declared_tform() };
        let settings = DEFINING.into_iter().zip(self.settings(&tform));
        let settings = settings.filter_map(|(root, value)| {
            let comment = find(&self.cards, root).map(ColumnCard::comment).unwrap_or_default();
            Some((root.to_owned(), value?, comment))
        });
        let others = self.cards.iter().filter(|card| !card.keyword.is_defining());
        let others = others.map(|card| (card.keyword.to_string(), card.value(), card.comment()));
        settings.chain(others).collect()
    }

    /// The value of one of its other cards, unless it is blank.
    pub(crate) fn card_text(&self, root: &str) -> Option<String> {
        text_of(&self.cards, root)
    }

    /// Gives one of its other keywords this value, or removes it.
    pub(crate) fn set_card(&mut self, root: &'static str, value: Option<Value>) {
        let first = self.cards.iter().position(|card| card.keyword.is(root));
        if first.map(|first| self.cards[first].value()) == value {
            return;
        }
        let new = value.map(|value| match first {
            Some(first) => self.cards[first].with_value(value),
            None => given(root, value),
        });
        self.cards.retain(|card| !card.keyword.is(root));
        let place = first.unwrap_or(self.cards.len());
        self.cards.splice(place..place, new);
    }

    /// The root of a scaling card whose value is no number.
    pub(crate) fn unreadable_scaling(&self) -> Option<&'static str> {
        let is_bad = |card: &ColumnCard| card.text().is_some() && card.number().is_none();
        let mut roots = ["TSCAL", "TZERO"].into_iter().filter(|_| self.data_type.is_number());
        roots.find(|root| find(&self.cards, root).is_some_and(is_bad))
    }

    /// The value for each of [`DEFINING`].
    fn settings(&self, tform: &Tform) -> [Option<Value>; DEFINING.len()] {
        let offset = self.data_type.storage().1;
        let (scale, zero) = match self.scaling {
            Some(Scaling { scale, zero }) => (
                (scale != 1.0 || self.spells_out_scaling).then(|| scale.into()),
                (zero != 0.0 || self.spells_out_scaling).then(|| zero.into()),
            ),
            None => (None, (offset != 0).then_some(Value::Integer(offset))),
        };
        let tdim = self.dims.as_ref().map(|dims| {
            format!("({})", dims.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
        });
        [
            (!self.name.is_empty()).then(|| Value::from(&self.name)),
            Some(tform.to_string().into()),
            self.unit.as_ref().map(Value::from),
            self.tnull_value().map(Value::from),
            scale,
            zero,
            tdim.map(Value::from),
            self.display.as_ref().map(Value::from),
        ]
    }

    /// Whether a card from a header gives a reader what the column's setting says.
    fn is_said_by(&self, root: &str, card: &ColumnCard, tform: &Tform) -> bool {
        let (stored, offset) = self.data_type.storage();
        let scaling = self.scaling.unwrap_or(Scaling { scale: 1.0, zero: offset as f64 });
        let number = || card.number().filter(|_| stored.is_number()).map(|number| number.0);
        match root {
            "TTYPE" => card.text().unwrap_or_default() == self.name,
            // A TFORM that went without an emax goes on so.
            "TFORM" => card.text().and_then(|text| Tform::parse(&text)).is_some_and(|found| {
                let emax =
                    if self.emax.is_none() { found.emax.and(tform.emax) } else { tform.emax };
                found == Tform { emax, ..tform.clone() }
            }),
            "TUNIT" => card.text() == self.unit,
            "TNULL" => reachable_null(card, stored) == self.tnull_value(),
            "TSCAL" => number().unwrap_or(1.0) == scaling.scale,
            "TZERO" => number().unwrap_or(0.0) == scaling.zero,
            "TDIM" => card.text().and_then(|tdim| axes(&tdim)) == self.dims,
            _ => card.text() == self.display,
        }
    }

    /// The roots of the cards for its form that it came with, and that no longer hold.
    #[cfg(feature = "arrow")]
    pub(crate) fn outdated_roots(&self) -> Vec<&'static str> {
        let tform = self.declared_tform();
        let is_outdated = |root: &&str| {
            find(&self.cards, root).is_some_and(|card| !self.is_said_by(root, card, &tform))
        };
        FORM_ROOTS.into_iter().filter(is_outdated).collect()
    }

    /// All its cards in the order of writing, each with its value.
    pub(crate) fn final_cards(&self, tform: &Tform) -> Vec<ColumnCard> {
        let mut settings = self.settings(tform);
        let found_letter = text_of(&self.cards, "TFORM").and_then(|text| Tform::parse(&text));
        let is_retyped = found_letter.is_some_and(|found| found.letter != tform.letter);
        let mut cards = Vec::with_capacity(self.cards.len() + 2);
        let mut end_of_settings = 0;
        for card in &self.cards {
            let Some(index) = DEFINING.iter().position(|root| card.keyword.is(root)) else {
                cards.push(card.clone());
                continue;
            };
            let value = settings[index].take();
            // A card that meant nothing for the old type could mislead under the new.
            let is_idle = is_retyped && value.is_none() && card.is_one_of(&FORM_ROOTS);
            match card.content {
                Content::Found(_) if !is_idle && self.is_said_by(DEFINING[index], card, tform) => {
                    cards.push(card.clone())
                }
                _ => cards.extend(value.map(|value| card.with_value(value))),
            }
            end_of_settings = cards.len();
        }
        let name = settings[0].take().map(|name| given("TTYPE", name));
        let settings = DEFINING.into_iter().zip(settings);
        let new = settings.filter_map(|(root, value)| Some(given(root, value?)));
        cards.splice(end_of_settings..end_of_settings, new);
        cards.splice(0..0, name);
        cards
    }
}

pub(crate) fn given(root: &'static str, value: Value) -> ColumnCard {
    ColumnCard {
        keyword: ColumnKeyword::of_root(root),
        content: Content::Given(value, String::new()),
    }
}

/// The cards, with each of `changes` in the place of those that have its keyword.
#[cfg(feature = "arrow")]
pub(crate) fn overlaid(mut cards: Vec<ColumnCard>, changes: &[ColumnCard]) -> Vec<ColumnCard> {
    for change in changes {
        match cards.iter().position(|card| card.keyword == change.keyword) {
            Some(first) => {
                let has_comment = !change.comment().is_empty();
                let new = if has_comment {
                    change.clone()
                } else {
                    cards[first].with_value(change.value())
                };
                cards.retain(|card| card.keyword != change.keyword);
                cards.insert(first, new);
            }
            None => cards.push(change.clone()),
        }
    }
    cards
}
