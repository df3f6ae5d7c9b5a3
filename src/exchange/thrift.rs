//! Copies a Parquet footer without the fields that some writers added of their own.
//!
//! They took numbers that the format has since given a meaning. Thrift tells a reader to skip a
//! field of the wrong type, but the `parquet` crate reads it regardless.

const BYTE: u8 = 3;
const STRUCT: u8 = 12;
/// The field numbers that lead to a column's metadata.
const COLUMN: [i64; 3] = [4, 1, 3];
const LAST_OLD_FIELD: i64 = 13;
const MOST_DEPTH: usize = 32;

/// `None` if the footer is not Thrift's compact encoding.
pub(crate) fn without_late_column_fields(footer: &[u8]) -> Option<Vec<u8>> {
    let mut copy = Copier { rest: footer, out: Vec::new(), path: Vec::new() };
    copy.value(STRUCT, 0)?;
    Some(copy.out)
}

struct Copier<'a> {
    rest: &'a [u8],
    out: Vec<u8>,
    path: Vec<i64>,
}

impl Copier<'_> {
    fn bytes(&mut self, len: u64) -> Option<()> {
        self.out.extend_from_slice(self.rest.split_off(..usize::try_from(len).ok()?)?);
        Some(())
    }

    fn byte(&mut self) -> Option<u8> {
        self.bytes(1).and(self.out.last().copied())
    }

    fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    fn value(&mut self, kind: u8, depth: usize) -> Option<()> {
        match kind {
            _ if depth > MOST_DEPTH => None,
            ..=BYTE => self.bytes(1),
            4..=6 => self.number().map(drop),
            7 => self.bytes(8),
            8 => self.number().and_then(|len| self.bytes(len)),
            9 | 10 => {
                let lead = self.byte()?;
                let len = if lead >> 4 == 15 { self.number()? } else { u64::from(lead >> 4) };
                (0..len).try_for_each(|_| self.value(lead & 15, depth + 1))
            }
            STRUCT => self.fields(depth + 1),
            _ => None,
        }
    }

    fn fields(&mut self, depth: usize) -> Option<()> {
        let (mut field, mut end_of_old) = (0_i64, None);
        loop {
            let (start, lead) = (self.out.len(), self.byte()?);
            if lead == 0 {
                // Fields are numbered by differences, so all after the first late one go too.
                self.out.drain(end_of_old.unwrap_or(start)..start);
                return Some(());
            }
            field = match lead >> 4 {
                0 => (self.number()? >> 1) as i16 as i64,
                step => field + i64::from(step),
            };
            if self.path == COLUMN && field > LAST_OLD_FIELD {
                end_of_old.get_or_insert(start);
            }
            // A field that is a boolean has its value in its type.
            if lead & 15 >= BYTE {
                self.path.push(field);
                self.value(lead & 15, depth)?;
                self.path.pop();
            }
        }
    }
}
