//! Large blocks of fresh memory. In huge pages they take a third of the time to fill.

use std::io;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

#[derive(Debug)]
pub(crate) enum Block {
    Small(Vec<u8>),
    Mapped(MmapMut, usize),
}

impl Block {
    pub fn zeroed(len: usize) -> io::Result<Self> {
        if len < HUGE_PAGE {
            return Ok(Self::Small(vec![0; len]));
        }
        // Linux aligns a mapping to huge pages only if it is a whole number of them.
        let map = MmapMut::map_anon(
            len.checked_next_multiple_of(HUGE_PAGE).ok_or(io::ErrorKind::OutOfMemory)?,
        )?;
        // It is only a hint, and a last huge page that would be half unused is not worth it.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(
            memmap2::Advice::HugePage,
            0,
            (len + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE,
        );
        Ok(Self::Mapped(map, len))
    }
}

impl Default for Block {
    fn default() -> Self {
        Self::Small(Vec::new())
    }
}

impl Clone for Block {
    fn clone(&self) -> Self {
        Self::Small(self.to_vec())
    }
}

impl Deref for Block {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Small(bytes) => bytes,
            Self::Mapped(map, len) => &map[..*len],
        }
    }
}

impl DerefMut for Block {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Small(bytes) => bytes,
            Self::Mapped(map, len) => &mut map[..*len],
        }
    }
}

impl AsRef<[u8]> for Block {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

/// Bytes that grow at their end. A `Vec` that went on growing would cost a page fault every 4 KiB.
#[derive(Debug, Default)]
pub(crate) struct BlockList {
    first: Vec<u8>,
    blocks: Vec<Block>,
    len_in_blocks: u64,
}

impl BlockList {
    const BLOCK: usize = 4 * HUGE_PAGE;

    pub fn starting_with(first: Vec<u8>) -> Self {
        Self { first, ..Self::default() }
    }

    pub fn push(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let (index, used) = Self::locate(self.len_in_blocks);
            if index == self.blocks.len() {
                self.blocks.push(Block::zeroed(Self::BLOCK)?);
            }
            let (head, rest) = bytes.split_at(bytes.len().min(Self::BLOCK - used));
            self.blocks[index][used..][..head.len()].copy_from_slice(head);
            (self.len_in_blocks, bytes) = (self.len_in_blocks + head.len() as u64, rest);
        }
        Ok(())
    }

    /// The bytes from `offset` to the end of their block.
    #[inline]
    pub fn run_at(&self, offset: u64) -> Option<&[u8]> {
        let Some(offset) = offset.checked_sub(self.first.len() as u64) else {
            return Some(&self.first[offset as usize..]);
        };
        let left = self.len_in_blocks.checked_sub(offset).filter(|&left| left > 0)?;
        let (index, start) = Self::locate(offset);
        Some(&self.blocks[index][start..][..left.min((Self::BLOCK - start) as u64) as usize])
    }

    #[inline]
    fn locate(offset: u64) -> (usize, usize) {
        ((offset / Self::BLOCK as u64) as usize, (offset % Self::BLOCK as u64) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_gives_back_its_bytes_across_its_blocks() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bytes = vec![0; 2 * BlockList::BLOCK + HUGE_PAGE];
        rng.fill(&mut bytes);
        for piece in [100_003, HUGE_PAGE, HUGE_PAGE + 1] {
            let (mut list, mut found) =
                (BlockList::starting_with(bytes[..piece].to_vec()), Vec::new());
            bytes[piece..].chunks(piece).try_for_each(|piece| list.push(piece)).unwrap();
            while let Some(run) = list.run_at(found.len() as u64) {
                found.extend_from_slice(&run[..run.len().min(rng.usize(1..HUGE_PAGE))]);
            }
            assert!(found == bytes);
        }
    }
}
