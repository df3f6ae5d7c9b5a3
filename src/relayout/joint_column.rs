//! The one column that holds a column's cells in two FITS tables.

use crate::element::DataType;
use crate::notice::Remedy;
use crate::schema::column::{Column, Shape};
use crate::schema::join;
use crate::schema::origin::{self, COUNT, Origin, essence};

/// What differs, and the setting that would help.
pub(super) type Clash = (String, Option<Remedy>);

impl Column {
    /// What `import` makes of a column that had nothing but nulls, and so no type.
    pub(super) fn is_typeless(&self) -> bool {
        self.sound_origin()
            .type_words
            .is_some_and(|words| matches!(essence(&words).as_str(), "null" | "list null"))
    }

    /// Whether each cell is one flat list of numbers or logicals.
    pub(super) fn is_flat_list(&self) -> bool {
        let sizes = self.list_sizes();
        !self.holds_text()
            && if self.is_variable() {
                self.has_descriptor() && sizes.is_empty()
            } else {
                sizes == [self.count()]
            }
    }

    /// Whether each cell is one flat list of strings, in the row.
    pub(super) fn is_text_list(&self) -> bool {
        self.strings().is_some() && self.list_sizes().len() == 1
    }

    /// Its type as it is read.
    pub(super) fn type_words(&self) -> String {
        self.sound_origin().type_words.unwrap_or_else(|| self.plain_type())
    }

    /// Changes its form, and keeps the type that it is read as.
    pub(super) fn reform(&mut self, change: impl FnOnce(&mut Self)) {
        let words = self.type_words();
        change(self);
        self.set_type_words(words);
    }

    pub(super) fn set_type_words(&mut self, words: String) {
        if let Some(origin) = self.origin() {
            let type_words = Some(words).filter(|words| *words != self.plain_type());
            self.set_origin(&Origin { type_words, ..origin });
        }
    }

    pub(super) fn move_to_heap(&mut self) {
        self.shape = Shape::Variable;
        self.dims = None;
        self.suffix.clear();
    }
}

/// The unit and time scale of both.
pub(super) fn join_meanings(joint: &mut Column, new: &Column) -> Result<(), Clash> {
    let clash = |reason| (reason, None);
    joint.unit = join::meaning("unit", joint.unit.as_deref(), new.unit.as_deref())
        .map_err(clash)?
        .map(str::to_owned);
    let (own, other) = (joint.card_text("TCTYP"), new.card_text("TCTYP"));
    join::meaning("TCTYP", own.as_deref(), other.as_deref()).map(drop).map_err(clash)
}

/// The form that holds both. TNULL is that of `known` or else of `new`, and is chosen for good later.
pub(super) fn join_forms(known: &Column, new: &Column) -> Result<Column, Clash> {
    let has_origin = [known, new].iter().any(|column| column.sound_origin() != Origin::default());
    let clash = |what: String| match has_origin {
        true => (format!("{what}, since import mapped them differently"), Some(Remedy::ChooseType)),
        false => (format!("{what}; give it one type and shape in both"), None),
    };
    let forms = || {
        clash(format!(
            "it is {} in one and {} in the other",
            known.describe_form(),
            new.describe_form()
        ))
    };
    let mut joint = known.clone();
    let mut origin = known.sound_origin();
    if known.holds_text() && new.holds_text() {
        let needs_count = join_text(&mut joint, new).ok_or_else(forms)?;
        if needs_count && !known.is_counted() {
            origin.add_count();
        }
    } else {
        join_elements(&mut joint, new).ok_or_else(forms)?;
    }
    let other = new.sound_origin();
    let nesting =
        || clash("it is nested, named or typed otherwise in one than in the other".to_owned());
    let words = join_words(&known.type_words(), &new.type_words()).ok_or_else(nesting)?;
    if !is_placed_alike(&origin, &other) {
        return Err(nesting());
    }
    for flag in [origin::EXACT, origin::ESCAPED].into_iter().filter(|flag| other.has(flag)) {
        origin.set_flag(flag, true);
    }
    if origin != known.sound_origin() || known.origin().is_some() {
        joint.set_origin(&origin);
    }
    let is_plain = known.sound_origin().type_words.or(other.type_words).is_none();
    let words = if is_plain { joint.plain_type() } else { words };
    joint.set_type_words(words);
    Ok(joint)
}

/// Whether two columns have one place in their tables' nesting, and the same helpers but for a count.
pub(super) fn is_placed_alike(first: &Origin, second: &Origin) -> bool {
    let roles = |origin: &Origin| {
        origin.helpers().filter(|&role| role != COUNT).map(str::to_owned).collect::<Vec<_>>()
    };
    let name = |origin: &Origin| origin.name.as_ref().map(|name| name.to_ascii_uppercase());
    name(first) == name(second)
        && roles(first) == roles(second)
        && first.has(origin::HELPER) == second.has(origin::HELPER)
}

fn join_elements(joint: &mut Column, new: &Column) -> Option<()> {
    let null = joint.null.or(new.null);
    if joint.scaling == new.scaling {
        joint.data_type = join::element(joint.data_type, new.data_type)?;
    } else {
        joint.data_type = join::element(joint.physical_type(), new.physical_type())?;
        joint.scaling = None;
    }
    joint.null =
        null.filter(|null| joint.data_type.range().is_some_and(|range| range.contains(null)));
    let is_same_shape = joint.is_variable() == new.is_variable()
        && joint.has_descriptor() == new.has_descriptor()
        && joint.count() == new.count()
        && (joint.list_sizes() == new.list_sizes()
            || (joint.count() == 1 && joint.least_count() == new.least_count()));
    if !is_same_shape {
        (joint.is_flat_list() && new.is_flat_list()).then(|| joint.move_to_heap())?;
    }
    Some(())
}

/// Says whether the rows of the joint column differ in their number of strings.
fn join_text(joint: &mut Column, new: &Column) -> Option<bool> {
    let (sizes, new_sizes) = (joint.list_sizes(), new.list_sizes());
    let Some(((width, count), (new_width, new_count))) = joint.strings().zip(new.strings()) else {
        let is_one_string = |column: &Column| {
            column.list_sizes().is_empty() && (column.has_descriptor() || !column.is_variable())
        };
        if joint.is_variable()
            && new.is_variable()
            && joint.dims == new.dims
            && joint.repeat.unwrap_or(1) == new.repeat.unwrap_or(1)
        {
            joint.data_type =
                if new.data_type == DataType::U8 { DataType::U8 } else { joint.data_type };
            return Some(false);
        }
        (is_one_string(joint) && is_one_string(new)).then_some(())?;
        joint.data_type =
            if new.data_type == DataType::U8 { DataType::U8 } else { joint.data_type };
        joint.move_to_heap();
        return Some(false);
    };
    let needs_count = new.is_counted() || sizes != new_sizes;
    if needs_count && !(joint.is_text_list() && new.is_text_list()) {
        return None;
    }
    let (joint_width, joint_count) = (width.max(new_width), count.max(new_count));
    if (joint_width, joint_count) != (width, count) {
        // A TDIM that does not fill the cell says nothing of the strings, and stays.
        let fills = joint.least_count() == joint.count() as u64;
        if let Some(dims) = joint.dims.as_mut().filter(|_| fills) {
            dims[0] = joint_width;
            if needs_count {
                dims[1] = joint_count;
            }
        }
        joint.shape = Shape::Fixed(joint_width.checked_mul(joint_count)?);
    }
    (joint.suffix == new.suffix || new.suffix.is_empty()).then_some(needs_count)
}

/// The type that holds the values of both.
pub(super) fn join_words(first: &str, second: &str) -> Option<String> {
    if first == second {
        return Some(first.to_owned());
    }
    let (first, second) = (essence(first), essence(second));
    let is_list = |word: &str| word == "list" || word.starts_with("fixed(");
    let word = |(own, other): (&str, &str)| match (own, other) {
        _ if own == other => Some(own.to_owned()),
        _ if is_list(own) && is_list(other) => Some("list".to_owned()),
        _ => Some(
            origin::element_word(join::element(
                origin::element_of(own)?,
                origin::element_of(other)?,
            )?)
            .to_owned(),
        ),
    };
    let words: Option<Vec<String>> = first.split(' ').zip(second.split(' ')).map(word).collect();
    words
        .filter(|_| first.split(' ').count() == second.split(' ').count())
        .map(|words| words.join(" "))
}
