//! Plain images, so that a product with tables and images can be written whole.

use std::fmt;
use std::io::Write;

use super::writer::FitsWriter;
use crate::disk::{self, CHUNK, watch};
use crate::element::{Cell, Codec, DataType, Element};
use crate::error::{Error, IoContext, Result};
use crate::header::keyword::Role;
use crate::header::{Header, lint};
use crate::notice::{Notice, NoticeKind};
use crate::store::emit::WRITING;
use crate::syntax::checksum::Checksum;
use crate::syntax::fill_after;
use crate::syntax::record::Record;
use crate::syntax::value::Value;

const MOST_AXES: usize = 999;

/// An N-dimensional array of integers or floats. `i8` and the unsigned types are stored with BZERO.
///
/// ```
/// use fitsheap::{Card, FitsWriter, Header, Image};
///
/// let mut file = FitsWriter::create_in(Vec::new())?;
/// file.write_primary_image(&Image::new(&[0_u8, 1, 1, 0], &[2, 2])?, &Header::new())?;
/// let cards = Header::from_iter([Card::new("EXTNAME", "FLUX")?, Card::new("BUNIT", "Jy")?]);
/// file.write_image(&Image::new(&[0.5_f32; 6], &[2, 3])?, &cards)?; // NAXIS1 is 3
/// file.finish()?;
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub struct Image<'a> {
    values: Box<dyn Cell + Send + Sync + 'a>,
    data_type: DataType,
    shape: Vec<usize>,
}

impl<'a> Image<'a> {
    /// The values lie with the last axis of `shape` fastest, as in C and NumPy.
    pub fn new<T: Element + Sync>(values: &'a [T], shape: &[usize]) -> Result<Self> {
        if !T::TYPE.is_number() || T::TYPE.is_complex() || T::NULLABLE {
            return Err(Error::Conflict {
                reason: "an image holds integers or floats, with no nulls; convert the values",
            });
        }
        if !(1..=MOST_AXES).contains(&shape.len()) {
            return Err(Error::Conflict { reason: "an image has 1 to 999 axes; reshape it" });
        }
        if shape.iter().try_fold(1_usize, |count, &len| count.checked_mul(len))
            != Some(values.len())
        {
            let count = values.len();
            return Err(Error::unavailable(format!(
                "an image of shape {shape:?} does not have {count} values; give its true shape"
            )));
        }
        Ok(Self { values: Box::new(values), data_type: T::TYPE, shape: shape.to_vec() })
    }

    /// No values, for an HDU that is only a header.
    pub fn empty() -> Self {
        Self { values: Box::new([0_u8; 0]), data_type: DataType::U8, shape: Vec::new() }
    }

    fn element_size(&self) -> usize {
        self.data_type.letter().element_size()
    }

    fn len(&self) -> u64 {
        (self.values.element_count() * self.element_size()) as u64
    }

    fn for_each_piece(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let codec =
            Codec { data_type: self.data_type, scaling: None, tnull: None, verbatim: false };
        let size = self.element_size();
        let mut buffer = Vec::new();
        disk::pieces(0..self.len(), CHUNK).try_for_each(|(start, len)| {
            watch::advance(start as f64 / self.len() as f64);
            watch::checkpoint().while_trying(WRITING)?;
            buffer.resize(len, 0);
            let first = start as usize / size;
            let encoded = self.values.encode_into(first..first + len / size, &codec, &mut buffer);
            encoded.map_err(|problem| Error::unavailable(problem.to_string()))?;
            visit(&buffer)
        })
    }

    fn structure(&self, is_primary: bool) -> Vec<Record> {
        let bits =
            8 * self.element_size() as i64 * if self.data_type.range().is_some() { 1 } else { -1 };
        let axes = if is_primary && self.shape.is_empty() {
            "no data in the primary HDU"
        } else {
            "number of axes"
        };
        let mut records = vec![
            match is_primary {
                true => Record::fixed("SIMPLE", "T", "conforms to the FITS standard"),
                false => Record::fixed("XTENSION", "'IMAGE'", "image extension"),
            },
            Record::fixed("BITPIX", bits, "bits per element"),
            Record::fixed("NAXIS", self.shape.len(), axes),
        ];
        let lengths = (1..).zip(self.shape.iter().rev());
        records.extend(
            lengths.map(|(axis, len)| {
                Record::fixed(&format!("NAXIS{axis}"), len, "length of the axis")
            }),
        );
        if is_primary {
            records.push(Record::fixed("EXTEND", "T", "extensions may follow"));
        } else {
            records.push(Record::fixed("PCOUNT", 0, "no bytes after the image"));
            records.push(Record::fixed("GCOUNT", 1, "one group"));
        }
        let zero = self.data_type.storage().1;
        if zero != 0 {
            records.push(Record::fixed("BSCALE", 1, "no scaling"));
            records.push(Record::fixed("BZERO", zero, "offset of the stored integers"));
        }
        records
    }

    /// Its whole header, with those of `cards` that suit it.
    pub(super) fn header(
        &self,
        is_primary: bool,
        cards: &Header,
        checksums: bool,
    ) -> Result<(Header, Vec<Notice>)> {
        let mut header = Header { records: self.structure(is_primary) };
        let is_value =
            |keyword: &str, own: f64| match cards.get(keyword).and_then(|card| card.value()) {
                Some(Value::Integer(integer)) => integer as f64 == own,
                Some(Value::Real(real)) => real == own,
                _ => true,
            };
        let is_scaled_alike =
            is_value("BSCALE", 1.0) && is_value("BZERO", self.data_type.storage().1 as f64);
        let mut skipped = Vec::new();
        for card in cards.cards() {
            match (card.role(0), card.keyword().as_str()) {
                (Role::Layout, keyword) => header.reserve_checksum(keyword),
                (_, "SIMPLE" | "EXTEND" | "END") => {}
                (_, "BSCALE" | "BZERO") if is_scaled_alike => {}
                (_, "BLANK") if is_scaled_alike && self.data_type.range().is_some() => {
                    header.push(card)
                }
                (Role::Free, _) => header.push(card),
                (Role::Column(keyword, _), _) if !keyword.is_defining() => header.push(card),
                (_, keyword) => skipped.push(keyword.to_owned()),
            }
        }
        header.declare_long_strings();
        if checksums {
            header.reserve_checksums();
        }
        if header.has_checksums() {
            let mut sum = Checksum::default();
            self.for_each_piece(|bytes| {
                sum = sum.plus(Checksum::of(bytes), 0);
                Ok(())
            })?;
            header.seal(sum)?;
        }
        let mut notices = lint::notices(&header.records, None);
        notices.extend(Notice::listing(NoticeKind::Dropped, skipped, |keywords| {
            format!("cards that describe other data than this HDU's are left out: {keywords}")
        }));
        Ok((header, notices))
    }
}

impl<W: Write> FitsWriter<W> {
    /// Adds an image as the next HDU. The structural cards of `header` are skipped.
    pub fn write_image(&mut self, image: &Image<'_>, header: &Header) -> Result<Vec<Notice>> {
        let (header, notices) = image.header(false, header, self.has_checksums())?;
        self.put_image(image, &header, notices)
    }

    /// Makes an image the primary HDU, which must be the first thing written. Its header has the
    /// file's primary cards, and then those of `header`.
    pub fn write_primary_image(
        &mut self,
        image: &Image<'_>,
        header: &Header,
    ) -> Result<Vec<Notice>> {
        self.as_primary(|file, mut cards| {
            cards.update(header);
            let (header, notices) = image.header(true, &cards, file.has_checksums())?;
            file.put_image(image, &header, notices)
        })
    }

    fn put_image(
        &mut self,
        image: &Image<'_>,
        header: &Header,
        notices: Vec<Notice>,
    ) -> Result<Vec<Notice>> {
        let header = header.to_blocks()?;
        let notices = self.announce(notices)?;
        let fill = fill_after(image.len());
        watch::phase("writing");
        self.write_hdu(header.len() as u64 + image.len() + fill, |out| {
            out.writer().write_all(&header).while_trying(WRITING)?;
            image.for_each_piece(|bytes| out.writer().write_all(bytes).while_trying(WRITING))?;
            out.repeat(0, fill).while_trying(WRITING)
        })?;
        Ok(notices)
    }
}

impl fmt::Debug for Image<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image")
            .field("data_type", &self.data_type)
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
