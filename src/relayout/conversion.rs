//! Stored numbers as those of a type that holds them all, with another TNULL.

use crate::element::{Codec, DataType};
use crate::read::meaning::ColumnMeaning;
use crate::syntax::tform::Letter;

#[derive(Debug, Clone, Copy)]
pub(super) struct Conversion {
    from: Codec,
    to: Codec,
}

impl ColumnMeaning {
    pub(super) fn codec(&self) -> Codec {
        Codec { data_type: self.data_type, scaling: None, tnull: self.tnull, verbatim: true }
    }

    /// Each integer in the bytes, before any scaling. A null is `None`.
    pub(super) fn integers<'a>(
        &self,
        bytes: &'a [u8],
    ) -> impl Iterator<Item = Option<i128>> + use<'a> {
        let codec = self.codec();
        bytes
            .chunks_exact(self.tform.letter.element_size())
            .map(move |bytes| integer(&codec, bytes))
    }
}

fn integer(codec: &Codec, bytes: &[u8]) -> Option<i128> {
    let sign = if bytes.len() > 1 && bytes[0] >= 0x80 { -1 } else { 0 };
    let stored = bytes.iter().fold(sign, |value: i64, &byte| value << 8 | i64::from(byte));
    (Some(stored) != codec.tnull).then(|| i128::from(stored) + codec.data_type.storage().1)
}

impl Conversion {
    /// `None` if the bytes can stay as they are.
    pub fn between(from: &ColumnMeaning, to: &ColumnMeaning) -> Option<Self> {
        let differs =
            from.data_type != to.data_type || (from.tnull.is_some() && from.tnull != to.tnull);
        differs.then(|| Self { from: from.codec(), to: to.codec() })
    }

    pub fn new_len(&self, old_len: usize) -> usize {
        old_len / self.from.data_type.letter().element_size()
            * self.to.data_type.letter().element_size()
    }

    pub fn apply(&self, old: &[u8], new: &mut [u8]) {
        let (from, to) = (self.from.data_type, self.to.data_type);
        if from.range().is_none() {
            // Only singles widen, alone or in complex pairs.
            for (old, new) in old.as_chunks().0.iter().zip(new.as_chunks_mut().0) {
                *new = f64::from(f32::from_be_bytes(*old)).to_be_bytes();
            }
            return;
        }
        for (old, new) in old
            .chunks_exact(from.letter().element_size())
            .zip(new.chunks_exact_mut(to.letter().element_size()))
        {
            match (integer(&self.from, old), to.letter()) {
                // The new type has a null wherever the old one had.
                (None, _) => drop(self.to.encode_nulls(new)),
                (Some(value), Letter::E) => new.copy_from_slice(&(value as f32).to_be_bytes()),
                (Some(value), Letter::D) => new.copy_from_slice(&(value as f64).to_be_bytes()),
                (Some(value), _) => new.copy_from_slice(
                    &(value - DataType::storage(to).1).to_be_bytes()[16 - new.len()..],
                ),
            }
        }
    }
}
