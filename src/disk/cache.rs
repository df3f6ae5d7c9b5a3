//! Spares small reads a system call each.

use std::io;

const PAGE: u64 = 16 << 10;
const SLOTS: usize = 2048;

/// Up to 32 MiB of pages from streams whose bytes never change, though they may grow.
#[derive(Debug, Default)]
pub(crate) struct PageCache {
    slots: Vec<Page>,
}

#[derive(Debug, Default, Clone)]
struct Page {
    key: (usize, u64),
    bytes: Vec<u8>,
}

fn slot_of(stream: usize, number: u64) -> usize {
    (number as usize).wrapping_add(stream.wrapping_mul(613)) % SLOTS
}

impl PageCache {
    /// The bytes from `position` to the end of its page, if they are at hand.
    pub fn peek(&self, stream: usize, position: u64) -> Option<&[u8]> {
        let number = position / PAGE;
        let page = self.slots.get(slot_of(stream, number))?;
        page.bytes.get((position % PAGE) as usize..).filter(|_| page.key == (stream, number))
    }

    /// The bytes from `position` on, up to `len` of them and at least one. `load` fills a buffer
    /// from a position in the stream, which is `stream_len` long.
    #[inline(always)]
    pub fn read(
        &mut self,
        (stream, stream_len): (usize, u64),
        position: u64,
        len: usize,
        load: impl FnOnce(u64, &mut [u8]) -> io::Result<()>,
    ) -> io::Result<&[u8]> {
        if position >= stream_len {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        if self.slots.is_empty() {
            self.slots = vec![Page::default(); SLOTS];
        }
        let (number, within) = (position / PAGE, (position % PAGE) as usize);
        let page = &mut self.slots[slot_of(stream, number)];
        if page.key != (stream, number) || within >= page.bytes.len() {
            let mut bytes = std::mem::take(&mut page.bytes);
            bytes.resize(PAGE.min(stream_len - number * PAGE) as usize, 0);
            load(number * PAGE, &mut bytes)?;
            *page = Page { key: (stream, number), bytes };
        }
        let available = &page.bytes[within..];
        Ok(&available[..len.min(available.len())])
    }
}
