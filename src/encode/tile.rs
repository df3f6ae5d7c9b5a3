//! Turns encoded columns into rows, several neighbours at a time.
//!
//! A column on its own would touch every row for a few bytes, and a wide table's rows lie a page
//! or more apart.

/// The columns that are turned together: for 4-byte cells, two cache lines of each row.
const COLUMNS: usize = 32;
/// The columns that are interleaved in one loop, which the compiler vectorises.
const GROUP: usize = 4;
/// The rows that are interleaved before they are copied, which then stay in the first cache.
const ROWS: usize = 64;

/// Neighbouring columns of one width, which are encoded and not yet in their rows.
#[derive(Debug, Default)]
pub(super) struct Tile {
    cells: Vec<u8>,
    columns: usize,
    /// The bytes of one column, and of one cell.
    column_len: usize,
    width: usize,
    /// Where in a row the first column lies.
    offset: usize,
}

impl Tile {
    #[inline]
    pub fn clear(&mut self) {
        self.columns = 0;
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.columns == 0
    }

    /// Whether a column can join those that wait.
    pub fn takes(&self, offset: usize, width: usize) -> bool {
        (width, offset) == (self.width, self.offset + self.columns * width)
            && matches!(width, 4 | 8)
            && self.columns < COLUMNS
    }

    /// Adds a column that it takes, or the first. `encode` fills in its cells.
    pub fn add<E>(
        &mut self,
        offset: usize,
        width: usize,
        rows: usize,
        encode: impl FnOnce(&mut [u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.is_empty() {
            (self.offset, self.width, self.column_len) = (offset, width, width * rows);
        }
        let end = (self.columns + 1) * self.column_len;
        self.cells.resize(self.cells.len().max(end), 0);
        encode(&mut self.cells[end - self.column_len..end])?;
        self.columns += 1;
        Ok(())
    }

    pub fn empty_into(&mut self, rows: &mut [u8], row_width: usize) {
        let Self { column_len, width, offset, .. } = *self;
        let columns = std::mem::take(&mut self.columns);
        if columns * column_len == 0 {
            return;
        }
        let (cells, rows) = (&self.cells[..columns * column_len], &mut rows[offset..]);
        // A constant width turns each copy into one move.
        match width {
            1 => scatter(cells, 1, rows, row_width),
            2 => scatter(cells, 2, rows, row_width),
            4 => turn::<4>(cells, columns, rows, row_width),
            8 => turn::<8>(cells, columns, rows, row_width),
            _ => scatter(cells, width, rows, row_width),
        }
    }
}

#[inline(always)]
fn scatter(cells: &[u8], width: usize, rows: &mut [u8], row_width: usize) {
    for (cell, row) in cells.chunks_exact(width).zip(rows.chunks_mut(row_width)) {
        row[..width].copy_from_slice(cell);
    }
}

/// Long stores let more of the rows' cache misses overlap than one for each cell would.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn turn<const WIDTH: usize>(cells: &[u8], columns: usize, rows: &mut [u8], row_width: usize) {
    let cells = cells.as_chunks::<WIDTH>().0;
    let (count, groups) = (cells.len() / columns, columns / GROUP);
    if groups > 0 {
        let mut interleaved = [[[[0; WIDTH]; GROUP]; ROWS]; COLUMNS / GROUP];
        for first in (0..count).step_by(ROWS) {
            let len = ROWS.min(count - first);
            for (group, out) in interleaved[..groups].iter_mut().enumerate() {
                let [a, b, c, d] =
                    [0, 1, 2, 3].map(|own| &cells[(group * GROUP + own) * count + first..][..len]);
                for (row, out) in out[..len].iter_mut().enumerate() {
                    *out = [a[row], b[row], c[row], d[row]];
                }
            }
            for (index, row) in
                rows[first * row_width..].chunks_mut(row_width).take(len).enumerate()
            {
                for (out, group) in row.chunks_exact_mut(GROUP * WIDTH).zip(&interleaved[..groups])
                {
                    out.copy_from_slice(group[index].as_flattened());
                }
            }
        }
    }
    for (column, cells) in cells.chunks_exact(count).enumerate().skip(groups * GROUP) {
        scatter(cells.as_flattened(), WIDTH, &mut rows[column * WIDTH..], row_width);
    }
}
