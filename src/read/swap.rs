//! Big-endian numbers to this machine's, with AVX2 byte shuffles where the processor has them.

/// Runs `$work` with `N` as the size of a number, so that each size gets its own loop.
macro_rules! with_size {
    ($size:expr, $work:expr) => {
        match $size {
            2 => {
                const N: usize = 2;
                $work
            }
            4 => {
                const N: usize = 4;
                $work
            }
            8 => {
                const N: usize = 8;
                $work
            }
            _ => {
                const N: usize = 1;
                $work
            }
        }
    };
}

#[inline(always)]
fn native<const N: usize>(bytes: [u8; N]) -> [u8; N] {
    let mut wide = [0; 8];
    wide[..N].copy_from_slice(&bytes);
    let mut out = bytes;
    // As integers, so that the compiler sees a byte swap.
    match N {
        2 => out.copy_from_slice(&u16::from_be_bytes([wide[0], wide[1]]).to_ne_bytes()),
        4 => out.copy_from_slice(
            &u32::from_be_bytes([wide[0], wide[1], wide[2], wide[3]]).to_ne_bytes(),
        ),
        8 => out.copy_from_slice(&u64::from_be_bytes(wide).to_ne_bytes()),
        _ => {}
    }
    out
}

#[inline(always)]
fn copy<const N: usize>(from: &[u8], to: &mut [u8]) {
    for (from, to) in from.as_chunks::<N>().0.iter().zip(to.as_chunks_mut::<N>().0) {
        *to = native(*from);
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn in_place(bytes: &mut [u8], size: usize) {
    with_size!(
        size,
        for number in bytes.as_chunks_mut::<N>().0 {
            *number = native(*number);
        }
    )
}

/// Takes a cell of `width` bytes from the start of each `stride` bytes of `rows`.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn gather(rows: &[u8], stride: usize, width: usize, size: usize, out: &mut [u8]) {
    with_size!(
        size,
        if width == N {
            for (index, to) in out.as_chunks_mut::<N>().0.iter_mut().enumerate() {
                *to = native(rows[index * stride..][..N].as_chunks::<N>().0[0]);
            }
        } else {
            for (row, to) in rows.chunks(stride).zip(out.chunks_exact_mut(width)) {
                copy::<N>(&row[..width], to);
            }
        }
    )
}

/// As [`gather`], for numbers that need no swap.
#[cfg(feature = "convert")]
pub(crate) fn gather_as_they_are(rows: &[u8], stride: usize, width: usize, out: &mut [u8]) {
    with_size!(
        width,
        if width == N {
            for (index, to) in out.as_chunks_mut::<N>().0.iter_mut().enumerate() {
                *to = rows[index * stride..][..N].as_chunks::<N>().0[0];
            }
        } else {
            rows.chunks(stride)
                .zip(out.chunks_exact_mut(width))
                .for_each(|(row, to)| to.copy_from_slice(&row[..width]));
        }
    )
}

/// A stretch of the heap, and where its numbers go.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    pub from: u64,
    pub to: usize,
    pub len: usize,
    /// The bytes in a number.
    pub size: usize,
}

/// `window` holds the heap from `start` on.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn scatter(window: &[u8], start: u64, pieces: &[Piece], out: &mut [u8]) {
    for &Piece { from, to, len, size } in pieces {
        with_size!(
            size,
            copy::<N>(&window[(from - start) as usize..][..len], &mut out[to..to + len])
        );
    }
}
