//! The fields and metadata that some parts have together.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_schema::{Fields, Metadata, Schema};

use super::unify::{unify, unify_fields};
use crate::arrow::ArrowOptions;
use crate::arrow::to_fits::options::Choice;
use crate::error::{Error, Result, listed};
use crate::exchange::cast::match_names;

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
        let joint = match self.metadata {
            Some(_) if self.fields != *fields => {
                unify_fields(&self.fields, fields, |index, known, new| match unify(known, new) {
                    _ if rows == 0 => Ok(known.clone()),
                    _ if !self.has_rows[index] => Ok(new.clone()),
                    Err(_) if options.choice(known.name(), None) == Choice::Nothing => {
                        Ok(known.clone())
                    }
                    outcome => outcome.map_err(|reason| self.clash(index, part, reason)),
                })?
            }
            _ => fields.clone(),
        };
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
        self.has_rows
            .iter_mut()
            .zip(match_names(joint.iter(), fields))
            .for_each(|(has_rows, own)| *has_rows |= own.is_some() && rows > 0);
        self.fields = joint;
        let known = self.metadata.get_or_insert_default();
        for (key, value) in schema.metadata() {
            match known.get(key) {
                Some(first) => self.differing_keys.extend((first != value).then(|| key.clone())),
                None => drop(known.insert(key, value)),
            }
        }
        Ok(())
    }

    /// Takes the types of the whole table, of which its own parts are only some.
    #[cfg(feature = "cli")]
    pub fn widen_to(&mut self, whole: &Schema) {
        (self.fields, self.sources) =
            (whole.fields().clone(), vec!["another part".into(); whole.fields().len()]);
    }

    pub fn source(&self, index: usize) -> &str {
        &self.sources[index]
    }

    pub fn clash(&self, index: usize, part: &str, reason: String) -> Error {
        Error::PartsDiffer {
            column: self.fields[index].name().clone(),
            first: self.sources[index].to_string(),
            second: part.to_owned(),
            reason,
        }
    }

    pub fn schema(&self) -> Schema {
        Schema::new_with_metadata(self.fields.clone(), self.metadata.clone().unwrap_or_default())
    }

    pub fn notice(&self) -> Option<String> {
        (!self.differing_keys.is_empty()).then(|| {
            format!(
                "metadata that differ between the parts are taken from the first: {}",
                listed(&self.differing_keys)
            )
        })
    }
}
