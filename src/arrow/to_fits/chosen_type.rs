//! Gives a leaf the TFORM that the caller chose.

use arrow_cast::can_cast_types;
use arrow_schema::DataType as Arrow;

use super::leaf::{Kind, Leaf, Level};
use crate::arrow::types;
use crate::error::{Error, Result};
use crate::schema::origin::plain_type;
use crate::syntax::tform::{Descriptor, Letter, Tform};

fn refusal(column: &str, text: &str, why: &str) -> Error {
    Error::unsuitable(column, format!("it cannot have the type {text:?}: {why}"))
}

pub(super) fn parse(column: &str, text: &str) -> Result<Tform> {
    let tform =
        Tform::parse(text).filter(|tform| tform.suffix.is_empty() && tform.repeat != Some(0));
    tform.ok_or_else(|| refusal(column, text, "give a TFORM such as J, D, 20A, 13X, 3E or PE"))
}

/// For any letter but X, which has no nulls or helpers to choose, and so is a column of a schema.
pub(super) fn apply(leaf: &mut Leaf, text: &str) -> Result<()> {
    let column = leaf.name();
    let refuse = |why: &str| refusal(&column, text, why);
    let tform = parse(&column, text)?;
    let (element, count) =
        (crate::DataType::of_letter(tform.letter), tform.repeat.unwrap_or(1) as usize);
    if tform.descriptor == Some(Descriptor::Q) || (tform.descriptor.is_some() && count > 1) {
        return Err(refuse("write P, and choose Q descriptors for the whole table"));
    }
    let is_text = matches!(
        leaf.kind,
        Kind::Text | Kind::Uuid | Kind::Decimal { .. } | Kind::Time(_) | Kind::JulianDate { .. }
    );
    let is_array = tform.letter != Letter::A && (tform.descriptor.is_some() || count > 1);
    let old = leaf.words.last().and_then(|word| types::parse_word(word));
    let stays_text = is_text
        && (tform.letter == Letter::A
            || (tform.letter == Letter::B && tform.descriptor.is_some() && leaf.levels.is_empty()));
    if !stays_text
        && leaf.kind != Kind::Number(element)
        && !(leaf.kind == Kind::Byte && tform.letter == Letter::B)
    {
        let mut new = types::arrow_element(element);
        if !old.as_ref().is_some_and(|old| can_cast_types(old, &new))
            || leaf.kind == Kind::Byte
            || new.is_nested()
        {
            return Err(refuse("its values cannot be cast to that"));
        }
        leaf.kind = leaf.plain_kind(&new);
        leaf.words.pop();
        leaf.words.retain(|word| !word.starts_with("dictionary"));
        // A night on which the column is all null still gets its arrays.
        let gains_list = old == Some(Arrow::Null) && is_array && leaf.levels.is_empty();
        let sizes = if gains_list && tform.descriptor.is_none() { vec![count] } else { Vec::new() };
        leaf.words.push(plain_type(element, gains_list && sizes.is_empty(), &sizes));
        if gains_list {
            leaf.levels.push(sizes.first().map_or(Level::List, |&size| Level::Fixed(size)));
            new = match i32::try_from(count) {
                Ok(size) if !sizes.is_empty() => Arrow::new_fixed_size_list(new, size, true),
                _ => Arrow::new_list(new, true),
            };
        }
        leaf.cast = Some(new);
    }
    let fixed_count = leaf.levels.iter().try_fold(1_usize, |count, level| match level {
        Level::Fixed(size) => count.checked_mul(*size),
        Level::List => None,
    });
    let suits = stays_text
        || tform.letter == Letter::A
        || match (tform.descriptor, fixed_count) {
            (Some(_), _) => !leaf.levels.is_empty(),
            (None, Some(fixed)) => fixed == count,
            (None, None) => leaf.levels.len() == 1,
        };
    if !suits {
        return Err(refuse("its cells have another shape"));
    }
    leaf.chosen_tform = Some(tform);
    Ok(())
}
