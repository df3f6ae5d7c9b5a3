//! The 32-bit ones' complement sum behind CHECKSUM and DATASUM.

/// The sum of some bytes, taken as if they began on a 4-byte boundary.
///
/// Moving bytes by one place rotates their sum by 8 bits, so the parts of a data
/// unit can be summed as they are made and combined once their places are known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Checksum(u32);

impl Checksum {
    pub fn of(bytes: &[u8]) -> Self {
        bytes.chunks(1 << 30).fold(Self(0), |sum, part| sum.plus(Self::of_part(part), 0))
    }

    fn of_part(bytes: &[u8]) -> Self {
        let (words, rest) = bytes.as_chunks::<4>();
        let mut last = [0; 4];
        last[..rest.len()].copy_from_slice(rest);
        Self::folded(sum_words(words) + u64::from(u32::from_be_bytes(last)))
    }

    fn folded(mut sum: u64) -> Self {
        while sum >> 32 != 0 {
            sum = (sum & 0xffff_ffff) + (sum >> 32);
        }
        Self(sum as u32)
    }

    /// Adds the sum of bytes that begin at `position`.
    pub fn plus(self, other: Self, position: u64) -> Self {
        let moved = other.0.rotate_right(8 * (position % 4) as u32);
        Self::folded(u64::from(self.0) + u64::from(moved))
    }

    pub fn value(self) -> u32 {
        self.0
    }

    /// The 16 characters that bring this sum to all ones when they replace 16 zeros in CHECKSUM.
    pub fn complement_text(self) -> [u8; 16] {
        let mut text = [0; 16];
        for (lane, byte) in (!self.0).to_be_bytes().into_iter().enumerate() {
            let mut shares = [b'0' + byte / 4; 4];
            shares[0] += byte % 4;
            // Moving a unit from one share to its neighbour keeps the total and avoids punctuation.
            for pair in shares.as_chunks_mut::<2>().0 {
                while !pair.iter().all(u8::is_ascii_alphanumeric) {
                    *pair = [pair[0] + 1, pair[1] - 1];
                }
            }
            for (word, share) in shares.into_iter().enumerate() {
                text[4 * word + lane] = share;
            }
        }
        // The value starts at byte 11 of its record, one short of a word boundary.
        text.rotate_right(1);
        text
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sum_words(words: &[[u8; 4]]) -> u64 {
    let mut sum = 0;
    for word in words {
        sum += u64::from(u32::from_be_bytes(*word));
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodes_the_standards_example() {
        assert_eq!(&Checksum(868_229_149).complement_text(), b"hcHjjc9ghcEghc9g");
    }

    #[test]
    fn parts_combine_at_any_boundary() {
        let bytes = [0xff, 0xff, 0xff, 0xfe, 0x01, 0x02, 0x03, 0x04, 0x10];
        for split in 0..=bytes.len() {
            let (head, rest) = bytes.split_at(split);
            let sum = Checksum::of(head).plus(Checksum::of(rest), split as u64);
            assert_eq!(sum.value(), 0x1102_0303, "split at {split}");
        }
    }
}
