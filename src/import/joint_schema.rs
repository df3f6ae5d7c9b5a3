//! The fields and metadata that some parts have together.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_schema::{Fields, Metadata, Schema};

use super::unify::{Assumptions, unify_fields};
use crate::arrow::to_fits::options::Choice;
use crate::arrow::{ArrowOptions, kept};
use crate::error::{Error, Result};
use crate::exchange::cast::match_fields;
use crate::notice::{Notice, NoticeKind, Remedy};
use crate::schema::join;

#[derive(Debug, Clone, Default)]
pub(crate) struct JointSchema {
    pub fields: Fields,
    /// For each field, the part that gave it its type.
    sources: Vec<Arc<str>>,
    /// For each field, whether a part with rows has it. The types of an empty part are often
    /// guesses, and count only until then.
    has_rows: Vec<bool>,
    metadata: Option<Metadata>,
    differing_keys: BTreeSet<String>,
    assumptions: Assumptions,
}

impl JointSchema {
    /// Leaves it as it was if the part does not fit.
    pub fn add(
        &mut self,
        part: &str,
        schema: &Schema,
        rows: u64,
        options: &ArrowOptions,
    ) -> Result<()> {
        let fields = schema.fields();
        let mut assumptions = Assumptions::default();
        let is_left_out = |name: &str| options.choice(name, None) == Choice::Nothing;
        let joint = match self.metadata {
            Some(_) if self.fields != *fields => {
                let mut inner = Assumptions::default();
                let joint = unify_fields(
                    &self.fields,
                    fields,
                    "",
                    &mut assumptions,
                    |index, known, new| match inner.unify(known, new, known.name()) {
                        _ if rows == 0 => Ok(known.clone()),
                        _ if !self.has_rows[index] => Ok(new.clone()),
                        Err(_) if is_left_out(known.name()) => Ok(known.clone()),
                        outcome => outcome.map_err(|reason| self.clash(index, part, reason)),
                    },
                )?;
                assumptions.merge(inner);
                joint
            }
            _ => fields.clone(),
        };
        if rows > 0 && self.has_rows.contains(&true) {
            assumptions.lacking.retain(|name| !is_left_out(name));
            if let Some(name) = assumptions.lacking.first().filter(|_| options.schema.is_some()) {
                return Err(Error::unsuitable(
                    name,
                    format!(
                        "some parts lack it, such as {part:?} or one before; a schema needs it in all"
                    ),
                ));
            }
            self.assumptions.merge(assumptions);
        }
        for (index, _) in self
            .fields
            .iter()
            .zip(&joint)
            .enumerate()
            .filter(|(_, (old, new))| old.data_type() != new.data_type())
        {
            self.sources[index] = part.into();
        }
        self.sources.resize(joint.len(), part.into());
        self.has_rows.resize(joint.len(), false);
        for (has_rows, own) in self.has_rows.iter_mut().zip(match_fields(&joint, fields)) {
            *has_rows |= own.is_some() && rows > 0;
        }
        self.fields = joint;
        let known = self.metadata.get_or_insert_default();
        for (key, value) in schema.metadata() {
            match known.get(key) {
                // The other keys say in what two headers differ.
                Some(_) if key == kept::HEADER || key == crate::arrow::types::LITERALS => {}
                Some(first) => self.differing_keys.extend((first != value).then(|| key.clone())),
                None => drop(known.insert(key, value)),
            }
        }
        Ok(())
    }

    /// Takes the types of the whole table, of which its own parts are only some.
    pub fn widen_to(&mut self, whole: &Schema) {
        self.fields = whole.fields().clone();
        self.sources = vec!["another part".into(); whole.fields().len()];
    }

    pub fn source(&self, index: usize) -> &str {
        &self.sources[index]
    }

    pub fn clash(&self, index: usize, part: &str, reason: String) -> Error {
        self.clash_between(index, &self.sources[index], part, reason)
    }

    pub fn clash_between(&self, index: usize, first: &str, second: &str, reason: String) -> Error {
        let column = self.fields[index].name().clone();
        let remedy = Some(Remedy::Exclude(vec![column.clone()]));
        Error::PartsDiffer {
            column,
            first: first.to_owned(),
            second: second.to_owned(),
            reason,
            remedy: remedy.map(Box::new),
        }
    }

    pub fn schema(&self) -> Schema {
        Schema::new_with_metadata(self.fields.clone(), self.metadata.clone().unwrap_or_default())
    }

    pub fn notices(&self) -> impl Iterator<Item = Notice> {
        let Assumptions { lacking, without_unit, recased } = &self.assumptions;
        let notices = [
            Notice::listing(NoticeKind::Dropped, &self.differing_keys, |keys| {
                format!("metadata that differ between the parts are taken from the first: {keys}")
            }),
            join::lacking_notice(lacking),
            join::assumed_unit_notice(without_unit),
            Notice::for_columns(NoticeKind::Changed, recased, |names| {
                format!(
                    "columns whose names differ only in case between the parts are taken as one: {names}"
                )
            }),
        ];
        notices.into_iter().flatten()
    }
}
