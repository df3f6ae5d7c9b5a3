//! Gives each leaf the cards that describe it: its field's own, its table's, and the caller's.

use arrow_schema::Metadata;
use hashbrown::{HashMap, HashSet};

use super::leaf::Leaf;
use super::metadata::Edits;
use crate::arrow::escape::split_names;
use crate::arrow::kept::{self, KeptHeader};
use crate::arrow::types::METADATA;
use crate::header::Header;
use crate::header::card::Card;
use crate::notice::{Notice, NoticeKind};
use crate::read::text_style::TextStyle;
use crate::schema::column::Column;
use crate::schema::column_cards::{ColumnCard, FORM_ROOTS, find, overlaid, text_of};
use crate::schema::description::{Description, Entry, Fate};
use crate::schema::{join, origin, units};
use crate::syntax::wide::WideStyle;

/// What a leaf was in a FITS table, or is said to be.
#[derive(Debug, Clone, Default)]
pub(super) struct SourceColumn {
    pub cards: Vec<ColumnCard>,
    /// Its number in the header that the cards are from.
    pub number: usize,
    /// Those of the cards that the caller wrote by hand.
    pub overrides: Vec<ColumnCard>,
    /// The cards of the helper columns that followed it.
    pub helpers: Vec<Vec<ColumnCard>>,
    pub text: TextStyle,
    /// The field has the name that a reader gives it, so its TTYPE stays as it is.
    pub keeps_name: bool,
    pub is_restored: bool,
    pub is_raw: bool,
}

/// A header, and for each of its column numbers the leaf that stands for it and which of that
/// leaf's columns it is.
#[derive(Debug, Clone, Default)]
struct Matched {
    description: Description,
    leaves: HashMap<usize, Vec<(usize, usize)>>,
    /// Whether a column that no leaf stands for was left out by the caller.
    is_tables_own: bool,
}

/// All that a table's header is made from, beside its columns.
#[derive(Debug, Clone, Default)]
pub(super) struct Headers {
    template: Matched,
    /// The caller's cards for columns, unless the caller's header is the template.
    extra: Matched,
}

fn is_table_header(description: &Description) -> bool {
    description.entries.iter().any(|entry| matches!(entry, Entry::Layout(_)))
}

/// What tells one table's header from another's, however it has been edited.
fn identity(description: &Description) -> (Vec<(String, String)>, Vec<Option<String>>) {
    let layout = description.entries.iter().filter_map(|entry| match entry {
        Entry::Layout(card) => Some((card.keyword(), card.text())),
        _ => None,
    });
    (layout.collect(), description.numbers().map(|number| description.name_of(number)).collect())
}

fn free_cards(description: &Description) -> impl Iterator<Item = Card> + '_ {
    description
        .entries
        .iter()
        .filter_map(|entry| if let Entry::Free(card) = entry { Some(card.clone()) } else { None })
}

impl Headers {
    /// Sets the `source` of the leaves, which are all those of the schema.
    pub fn new(
        metadata: &Metadata,
        given: &Header,
        leaves: &mut [Leaf],
        notices: &mut Vec<Notice>,
    ) -> Self {
        let json = metadata.get(kept::HEADER);
        let kept: Option<KeptHeader> = json.and_then(|json| serde_json::from_str(json).ok());
        if json.is_some() && kept.is_none() {
            let text = format!("the metadata {:?} cannot be read, and are left out", kept::HEADER);
            notices.push(Notice::new(NoticeKind::Dropped, text));
        }
        let before = kept
            .as_ref()
            .map(|kept| if kept.raw { kept::Entries::new() } else { kept::entries(&kept.cards) });
        let may_clash = !metadata.is_empty();
        let given_keywords: HashSet<String> = given
            .cards()
            .take_while(|_| may_clash)
            .filter_map(|card| card.unique_keyword())
            .collect();
        let edits = Edits::of(metadata, before.as_ref(), &given_keywords, notices);
        let kept = kept.unwrap_or_default();
        let unedited = Description::of(&kept.cards);
        let own_leaves = match_own(&unedited, &kept, leaves);
        let mut own_header = kept.cards.clone();
        edits.apply(&mut own_header, |_| true);

        let mut given_description = Description::of(given);
        let is_template = is_table_header(&given_description);
        let is_edited_copy = is_template && identity(&given_description) == identity(&unedited);
        if is_edited_copy {
            let (mut header, now) = (given.clone(), kept::entries(given));
            edits.apply(&mut header, |key| {
                now.get(key) == before.as_ref().and_then(|before| before.get(key))
            });
            given_description = Description::of(&header);
        } else if is_template {
            let mut commentary = given.commentary_counts();
            let is_new = |card: &Card| {
                card.unique_keyword().map_or_else(
                    || !commentary.take(card),
                    |keyword| !given_keywords.contains(&keyword),
                )
            };
            let own = Description::of(&own_header);
            given_description.entries.extend(free_cards(&own).filter(is_new).map(Entry::Free));
        } else {
            own_header.update(&free_cards(&given_description).collect());
            given_description.entries.retain(|entry| matches!(entry, Entry::Column(_)));
        }
        let has_own_columns = !unedited.columns.is_empty();
        let own = Matched {
            description: Description::of(&own_header),
            leaves: own_leaves,
            is_tables_own: true,
        };
        let given_leaves = if is_edited_copy {
            own.leaves.clone()
        } else {
            match_given(&given_description, leaves)
        };
        let given = Matched {
            description: given_description,
            leaves: given_leaves,
            is_tables_own: is_edited_copy,
        };

        take_own_cards(&own, &kept, leaves, notices);
        for number in given.description.numbers() {
            for &(leaf, _) in
                given.leaves.get(&number).into_iter().flatten().filter(|place| place.1 == 0)
            {
                let cards = given.description.cards_of(number);
                leaves[leaf].take_given(number, cards, is_template, is_edited_copy, notices);
            }
        }
        match (is_template, has_own_columns) {
            (true, _) => Self { template: given, extra: Matched::default() },
            (false, true) => Self { template: own, extra: given },
            // With no header of its own, any number in a keyword is one of the table as given.
            (false, false) => {
                Self { template: Matched { leaves: given.leaves.clone(), ..own }, extra: given }
            }
        }
    }

    pub fn wide_style(&self) -> Option<WideStyle> {
        self.template.description.wide_style
    }

    /// `index_of` finds the column for a leaf and one of its columns, if that is written.
    pub fn arrange(
        &self,
        columns: &[Column],
        index_of: impl Fn(usize, usize) -> Option<usize>,
        notices: &mut Vec<Notice>,
    ) -> Vec<Entry> {
        let mut arrange = |matched: &Matched| {
            let fate = |number: usize| match matched.leaves.get(&number) {
                Some(places) => places
                    .iter()
                    .find_map(|&(leaf, own)| index_of(leaf, own))
                    .map_or(Fate::LeftOut, Fate::Written),
                None if matched.is_tables_own
                    && matched.description.count.is_some_and(|count| number <= count) =>
                {
                    Fate::LeftOut
                }
                None => Fate::Unknown,
            };
            matched.description.arrange(columns, fate, notices)
        };
        let mut entries = arrange(&self.template);
        entries.extend(
            arrange(&self.extra).into_iter().filter(|entry| matches!(entry, Entry::Free(_))),
        );
        entries
    }
}

fn is_helper(cards: &[ColumnCard]) -> bool {
    text_of(cards, origin::USE)
        .is_some_and(|uses| uses.split(' ').any(|word| word == origin::HELPER))
}

/// A field is the column whose cards it has, or if it has none, the one with its name.
fn match_own(
    description: &Description,
    kept: &KeptHeader,
    leaves: &[Leaf],
) -> HashMap<usize, Vec<(usize, usize)>> {
    let mut matches = HashMap::new();
    for (index, own) in
        leaves.iter().enumerate().filter_map(|(index, leaf)| Some((index, leaf.kept.as_ref()?)))
    {
        if description.cards_of(own.number) == own.column_cards() {
            matches.entry(own.number).or_insert_with(|| vec![(index, 0)]);
        }
    }
    let name = |number: usize| {
        let original =
            text_of(description.cards_of(number), origin::NAME).filter(|_| kept.restored);
        let original = original.map(|card| split_names(&card).join("_"));
        original.or_else(|| description.name_of(number)).unwrap_or_else(|| format!("col{number}"))
    };
    let is_free = |number: &usize| {
        let is_helper = kept.restored && is_helper(description.cards_of(*number));
        !is_helper && !matches.contains_key(number)
    };
    let (numbers, names): (Vec<usize>, Vec<String>) =
        description.numbers().filter(is_free).map(|number| (number, name(number))).unzip();
    let (indices, wanted): (Vec<usize>, Vec<String>) = leaves
        .iter()
        .enumerate()
        .filter(|(_, leaf)| leaf.kept.is_none())
        .map(|(index, leaf)| (index, leaf.name()))
        .unzip();
    for (index, found) in indices.into_iter().zip(join::match_names(&wanted, &names)) {
        matches.extend(found.map(|found| (numbers[found], vec![(index, 0)])));
    }
    if kept.restored {
        add_helpers(description, &mut matches);
    }
    matches
}

/// A helper column that no leaf stands for goes with the column before it.
fn add_helpers(description: &Description, matches: &mut HashMap<usize, Vec<(usize, usize)>>) {
    for number in description.numbers().filter(|&number| is_helper(description.cards_of(number))) {
        if let Some(&[(leaf, own)]) = matches.get(&(number - 1)).map(Vec::as_slice) {
            matches.entry(number).or_insert_with(|| vec![(leaf, own + 1)]);
        }
    }
}

/// A number means the header's own TTYPE, or else the column at that place in the table as given.
fn match_given(description: &Description, leaves: &[Leaf]) -> HashMap<usize, Vec<(usize, usize)>> {
    let mut matches = HashMap::<usize, Vec<(usize, usize)>>::new();
    let mut is_taken = vec![false; leaves.len()];
    let former_name = |leaf: &Leaf| text_of(&leaf.kept.as_ref()?.column_cards(), "TTYPE");
    for name_of in
        [|leaf: &Leaf| Some(leaf.name()), former_name] as [fn(&Leaf) -> Option<String>; 2]
    {
        let unmatched = description.numbers().filter(|number| !matches.contains_key(number));
        let (numbers, wanted): (Vec<usize>, Vec<String>) =
            unmatched.filter_map(|number| Some((number, description.name_of(number)?))).unzip();
        if numbers.is_empty() {
            break;
        }
        let free = (0..leaves.len()).filter(|&index| !is_taken[index]);
        let (indices, names): (Vec<usize>, Vec<String>) =
            free.filter_map(|index| Some((index, name_of(&leaves[index])?))).unzip();
        for (number, found) in numbers.into_iter().zip(join::match_names(&wanted, &names)) {
            found.inspect(|&found| is_taken[indices[found]] = true);
            matches.extend(found.map(|found| (number, vec![(indices[found], 0)])));
        }
    }
    add_helpers(description, &mut matches);
    for (index, leaf) in leaves.iter().enumerate() {
        let number = leaf.path[0] + 1;
        if description.name_of(number).is_none()
            && description.count.is_none_or(|count| number <= count)
        {
            matches.entry(number).or_default().push((index, 0));
        }
    }
    matches
}

fn take_own_cards(
    own: &Matched,
    kept: &KeptHeader,
    leaves: &mut [Leaf],
    notices: &mut Vec<Notice>,
) {
    let mut outdated = Vec::new();
    let numbers: HashMap<(usize, usize), usize> =
        own.leaves.iter().map(|(&number, places)| (places[0], number)).collect();
    for (index, leaf) in leaves.iter_mut().enumerate() {
        let cards_at = |place: usize| {
            numbers
                .get(&(index, place))
                .map(|&number| (number, own.description.cards_of(number).to_vec()))
        };
        let from_field = || leaf.kept.as_ref().map(|own| (own.number, own.column_cards()));
        let Some((number, mut cards)) = cards_at(0).or_else(from_field) else { continue };
        let helpers = (1..).map_while(|place| Some(cards_at(place)?.1)).collect();
        let source = match leaf.kept.clone() {
            Some(field) => {
                // A key that the reader set and that is gone was taken away by the user.
                let is_implied = |root: &str| root == "TCTYP" && leaf.kind.time_format().is_some();
                let removed: Vec<&str> = METADATA
                    .iter()
                    .map(|entry| entry.0)
                    .filter(|root| leaf.card(root).is_none() && !is_implied(root))
                    .collect();
                cards.retain(|card| !card.is_one_of(&removed) || card.text().is_none());
                if field.joined && cards.iter().any(|card| card.is_one_of(&["TDMIN", "TDMAX"])) {
                    cards.retain(|card| !card.is_one_of(&["TDMIN", "TDMAX"]));
                    outdated.push(leaf.name());
                }
                let keeps_name = leaf.names == [field.field] && numbers.contains_key(&(index, 0));
                SourceColumn {
                    text: field.text,
                    keeps_name,
                    is_restored: field.restored,
                    ..SourceColumn::default()
                }
            }
            None => {
                leaf.yield_to(&cards, true, notices);
                let text = kept.text.get(&number).copied().unwrap_or_default();
                let keeps_name = text_of(&cards, "TTYPE").is_none_or(|name| leaf.names == [name]);
                SourceColumn {
                    text,
                    keeps_name,
                    is_restored: kept.restored,
                    is_raw: kept.raw,
                    ..SourceColumn::default()
                }
            }
        };
        leaf.source = Some(Box::new(SourceColumn { cards, number, helpers, ..source }));
    }
    notices.extend(Notice::for_columns(NoticeKind::Dropped, outdated, |names| {
        format!("TDMIN and TDMAX may not hold for the joined rows, and are left out of {names}")
    }));
}

impl Leaf {
    /// Drops those of its metadata that say what a header's cards say. Where they differ, its
    /// own stand if `prevails`.
    fn yield_to(&mut self, cards: &[ColumnCard], prevails: bool, notices: &mut Vec<Notice>) {
        let name = self.name();
        self.cards.retain(|(root, own)| {
            let Some(other) = text_of(cards, root) else { return true };
            let is_same = match *root {
                "TUNIT" => units::are_same(own, &other),
                // astropy turns a TDISP into a Python format, and loses some of it on the way.
                "TDISP" => *own == other || own.starts_with(['{', '%']),
                _ => *own == other,
            };
            if prevails && !is_same {
                let text =
                    format!(": its own {root}, {own:?}, takes the place of the header's {other:?}");
                notices.push(Notice::about(NoticeKind::Changed, &name, text));
            }
            prevails && !is_same
        });
    }

    fn take_given(
        &mut self,
        number: usize,
        given: &[ColumnCard],
        is_table_header: bool,
        is_edited_copy: bool,
        notices: &mut Vec<Notice>,
    ) {
        let mut source = self
            .source
            .take()
            .unwrap_or_else(|| Box::new(SourceColumn { is_raw: true, ..SourceColumn::default() }));
        // What the field only repeats of its own cards gives way.
        let is_repeated = |root: &str, own: &str| {
            (is_edited_copy || find(given, root).is_some())
                && text_of(&source.cards, root).as_deref() == Some(own)
        };
        self.cards.retain(|(root, own)| !is_repeated(root, own));
        self.yield_to(given, is_table_header, notices);
        let null = text_of(given, "TNULL");
        source.is_raw |= null.is_some() && null != text_of(&source.cards, "TNULL");
        if find(given, "TFORM").is_some() && is_table_header {
            let is_kept = |own: &ColumnCard| {
                !is_edited_copy
                    && !own.is_one_of(&FORM_ROOTS)
                    && !own.is_one_of(&origin::ROOTS)
                    && given.iter().all(|card| card.keyword != own.keyword)
            };
            source.cards.retain(is_kept);
            source.cards.splice(0..0, given.iter().cloned());
            source.number = number;
        } else {
            source.number = if source.cards.is_empty() { number } else { source.number };
            source.cards = overlaid(std::mem::take(&mut source.cards), given);
            source.overrides = given.to_vec();
        }
        if is_table_header && !is_edited_copy {
            source.keeps_name =
                self.names == [text_of(given, "TTYPE").unwrap_or_else(|| format!("col{number}"))];
        }
        self.source = Some(source);
    }
}
