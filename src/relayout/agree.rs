//! The one column that holds a column's cells in two tables.

use crate::element::DataType;
use crate::read::meaning::ColumnMeaning;
use crate::schema::origin::{self, Origin, plain_type};

pub(super) const COUNT: &str = "count";

impl ColumnMeaning {
    pub(super) fn sound_origin(&self) -> Origin {
        self.origin.clone().unwrap_or_default()
    }

    /// What `import` makes of a column that had nothing but nulls, and so no type.
    pub(super) fn is_typeless(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| {
            matches!(origin.type_words.as_deref(), Some("null" | "list null" | "large_list null"))
        })
    }

    /// The type that it reads as without a type card.
    pub(super) fn plain_type(&self) -> String {
        let is_text = self.data_type == DataType::Text;
        let own = (!is_text && !self.is_variable() && self.repeat() != 1)
            .then(|| vec![self.repeat() as u64]);
        let sizes: Vec<usize> = self
            .dims
            .clone()
            .or(own)
            .iter()
            .flatten()
            .skip(usize::from(is_text))
            .map(|&size| size as usize)
            .collect();
        plain_type(
            self.data_type,
            self.is_variable() && !is_text,
            &Vec::from_iter(sizes.into_iter().rev()),
        )
    }

    fn describe(&self) -> String {
        let dims = self.dims.as_ref().map(|dims| format!(" with TDIM {dims:?}"));
        let zero = (self.data_type.storage().1 != 0).then(|| format!(" ({})", self.data_type));
        format!("{}{}{}", self.tform, zero.unwrap_or_default(), dims.unwrap_or_default())
    }
}

/// The error says what differs. TNULL is that of `known`, and is settled later.
pub(super) fn agree(known: &ColumnMeaning, new: &ColumnMeaning) -> Result<ColumnMeaning, String> {
    let in_each = |what: &str, first: String, second: String, way_out: &str| {
        format!("{what} {first} in one and {second} in the other; {way_out}")
    };
    let shown = |text: &Option<String>| {
        text.as_ref().map_or("missing".to_owned(), |text| format!("{text:?}"))
    };
    let has_cards =
        known.sound_origin() != Origin::default() || new.sound_origin() != Origin::default();
    let way_out = if has_cards {
        "import mapped them differently, so import their sources together, or fix the column with --type"
    } else {
        "give it one type and shape in both"
    };
    let clash = || in_each("it is", known.describe(), new.describe(), way_out);
    let mut joint = known.clone();
    joint.data_type = known.data_type.holding(new.data_type).ok_or_else(clash)?;
    joint.tform.letter = joint.data_type.letter();
    if known.unit != new.unit {
        return Err(in_each(
            "its unit is",
            shown(&known.unit),
            shown(&new.unit),
            "convert one of them",
        ));
    }
    if known.coordinate_type != new.coordinate_type
        && known.coordinate_type.is_some()
        && new.coordinate_type.is_some()
    {
        return Err(in_each(
            "its TCTYP is",
            shown(&known.coordinate_type),
            shown(&new.coordinate_type),
            "convert one of them",
        ));
    }
    if known.scaling != new.scaling {
        return Err("its TSCAL or TZERO differ; store it with one scaling in both".to_owned());
    }
    let is_counted = known.sound_origin().helpers().any(|role| role == COUNT);
    agree_on_shape(&mut joint, new, is_counted).ok_or_else(clash)?;
    joint.origin = Some(agree_on_origin(known, new, &joint).ok_or_else(|| {
        format!("it was nested, named or typed differently before import; {way_out}")
    })?);
    Ok(joint)
}

fn agree_on_shape(joint: &mut ColumnMeaning, new: &ColumnMeaning, is_counted: bool) -> Option<()> {
    let outer = |column: &ColumnMeaning| {
        column.dims.iter().flatten().skip(1).copied().collect::<Vec<u64>>()
    };
    let is_heap_text = |column: &ColumnMeaning| {
        column.data_type == DataType::Text && column.has_descriptor() && column.dims.is_none()
    };
    match (joint.strings(), new.strings()) {
        (Some((width, count)), Some((new_width, new_count))) => {
            let (width, mut axes) = (width.max(new_width), outer(joint));
            if is_counted && axes.len() == 1 && outer(new).len() == 1 {
                axes[0] = count.max(new_count) as u64;
            } else if axes != outer(new) {
                return None;
            }
            // TDIM may leave some of a cell unused, which stays so if nothing else changes.
            if joint.dims != new.dims || joint.repeat() != new.repeat() {
                joint.tform.repeat = Some(width as u64 * axes.iter().product::<u64>());
                joint.dims = joint.dims.as_ref().map(|_| [&[width as u64], &axes[..]].concat());
            }
            (joint.tform.suffix == new.tform.suffix
                && joint.repeat() >= new.repeat().min(width * new_count))
            .then_some(())
        }
        (Some(_), None) if is_heap_text(new) && outer(joint).is_empty() => {
            (joint.tform, joint.dims) = (new.tform.clone(), None);
            Some(())
        }
        (None, Some(_)) if is_heap_text(joint) && outer(new).is_empty() => Some(()),
        _ => {
            let dims = |column: &ColumnMeaning| {
                column
                    .dims
                    .clone()
                    .filter(|dims| column.is_variable() || dims[..] != [column.repeat() as u64])
            };
            (joint.is_variable() == new.is_variable()
                && joint.repeat() == new.repeat()
                && dims(joint) == dims(new))
            .then_some(())
        }
    }
}

fn agree_on_origin(
    known: &ColumnMeaning,
    new: &ColumnMeaning,
    joint: &ColumnMeaning,
) -> Option<Origin> {
    let (mut origin, other) = (known.sound_origin(), new.sound_origin());
    let roles = |origin: &Origin| {
        origin.helpers().filter(|&role| role != COUNT).map(str::to_owned).collect::<Vec<_>>()
    };
    // A count that only the later table lacks is the same in each of its rows.
    if origin.name != other.name
        || roles(&origin) != roles(&other)
        || origin.has(origin::HELPER) != other.has(origin::HELPER)
        || (other.has(COUNT) && !origin.has(COUNT))
    {
        return None;
    }
    if origin.type_words != other.type_words {
        let words = [(&origin, known), (&other, new)].map(|(origin, column)| {
            origin.type_words.clone().unwrap_or_else(|| column.plain_type())
        });
        let [first, second] = words.each_ref().map(|words| essence(words));
        let ((outer, own), (other_outer, other_own)) = (
            first.rsplit_once(' ').unwrap_or(("", &first)),
            second.rsplit_once(' ').unwrap_or(("", &second)),
        );
        let element = if own == other_own {
            own
        } else {
            origin::element_word(origin::element_of(own)?.holding(origin::element_of(other_own)?)?)
        };
        let words = if words[0] == words[1] {
            words[0].clone()
        } else {
            format!("{outer} {element}").trim_start().to_owned()
        };
        origin.type_words = (outer == other_outer)
            .then_some(Some(words).filter(|words| *words != joint.plain_type()))?;
    }
    let flags = [origin::ESCAPED, origin::EXACT]
        .into_iter()
        .filter(|flag| other.has(flag) && !origin.has(flag));
    origin.uses = flags.map(str::to_owned).chain(origin.uses.clone()).collect();
    Some(origin)
}

/// A type without what only says how Arrow held it in memory.
fn essence(words: &str) -> String {
    let kept =
        words.split(' ').filter(|word| *word != "required" && !word.starts_with("dictionary("));
    kept.map(|word| word.trim_start_matches("large_").trim_end_matches("_view"))
        .collect::<Vec<_>>()
        .join(" ")
}
