//! A FITS reader written from the standard. It shares no code with the writer.

use std::collections::HashMap;

#[derive(Clone)]
pub struct Hdu {
    pub start: usize,
    pub cards: Vec<String>,
    values: HashMap<String, String>,
    /// Header, data and fill.
    pub bytes: Vec<u8>,
    pub header_len: usize,
    pub data_len: usize,
}

#[derive(Debug, Clone)]
pub struct Cell {
    pub count: usize,
    pub bytes: Vec<u8>,
    /// The heap offset of a variable-length cell.
    pub offset: Option<usize>,
}

/// Where an array lies is not part of its value.
impl PartialEq for Cell {
    fn eq(&self, other: &Self) -> bool {
        (self.count, &self.bytes) == (other.count, &other.bytes)
    }
}

pub struct Column {
    pub name: String,
    pub tform: String,
    pub letter: char,
    pub is_variable: bool,
    pub cells: Vec<Cell>,
}

pub struct Table {
    pub hdu: Hdu,
    pub theap: usize,
    pub heap: Vec<u8>,
    pub columns: Vec<Column>,
}

fn value_of(field: &str) -> String {
    match field.trim_start().strip_prefix('\'') {
        Some(quoted) => {
            quoted.replace("''", "\0").split('\'').next().unwrap().trim_end().replace('\0', "'")
        }
        None => field.split('/').next().unwrap().trim().to_owned(),
    }
}

fn values_of(cards: &[String]) -> HashMap<String, String> {
    let (mut values, mut last) = (HashMap::<String, String>::new(), String::new());
    for card in cards {
        if let Some(field) = card.strip_prefix("CONTINUE  ") {
            let text = values.get_mut(&last).unwrap();
            assert_eq!(text.pop(), Some('&'));
            *text += &value_of(field);
        } else if card.starts_with("HIERARCH ") || card.get(8..10) == Some("= ") {
            let (keyword, field) = card.split_once('=').unwrap();
            last = keyword.trim_start_matches("HIERARCH ").trim().to_owned();
            values.insert(last.clone(), value_of(field));
        }
    }
    values
}

pub fn hdus(file: &[u8]) -> Vec<Hdu> {
    let (mut found, mut start) = (Vec::new(), 0);
    while start == 0 || file[start..].starts_with(b"XTENSION") {
        let lines = file[start..]
            .chunks(80)
            .map(|card| card.iter().map(|&byte| char::from(byte)).collect::<String>());
        let cards: Vec<String> = lines.take_while(|card| card.trim_end() != "END").collect();
        let (values, header_len) =
            (values_of(&cards), (80 * cards.len() + 80).next_multiple_of(2880));
        let mut hdu = Hdu { start, cards, values, bytes: Vec::new(), header_len, data_len: 0 };
        if hdu.number("NAXIS") > 0 {
            let elements: usize =
                (1..=hdu.number("NAXIS")).map(|axis| hdu.number(&format!("NAXIS{axis}"))).product();
            let pcount = hdu.get("PCOUNT").map_or(0, |text| text.parse().unwrap());
            let bits: isize = hdu.text("BITPIX").parse().unwrap();
            hdu.data_len = (elements + pcount) * bits.unsigned_abs() / 8;
        }
        hdu.bytes = file[start..][..header_len + hdu.data_len.next_multiple_of(2880)].to_vec();
        start += hdu.bytes.len();
        found.push(hdu);
    }
    found
}

pub fn table(file: &[u8], index: usize) -> Table {
    hdus(file).swap_remove(index).into_table()
}

pub fn element_size(letter: char) -> usize {
    [("LXBA", 1), ("I", 2), ("JE", 4), ("KDC", 8), ("M", 16)]
        .iter()
        .find(|(letters, _)| letters.contains(letter))
        .unwrap()
        .1
}

fn size_of(letter: char, count: usize) -> usize {
    if letter == 'X' { count.div_ceil(8) } else { count * element_size(letter) }
}

fn ones_complement_sum(bytes: &[u8]) -> u32 {
    bytes.chunks(4).fold(0, |sum, word| {
        let (sum, carry) = u32::overflowing_add(sum, u32::from_be_bytes(word.try_into().unwrap()));
        sum + u32::from(carry)
    })
}

impl Hdu {
    pub fn get(&self, keyword: &str) -> Option<&str> {
        self.values.get(keyword).map(String::as_str)
    }

    #[track_caller]
    pub fn text(&self, keyword: &str) -> &str {
        self.get(keyword).unwrap_or_else(|| panic!("no {keyword}"))
    }

    #[track_caller]
    pub fn number(&self, keyword: &str) -> usize {
        self.text(keyword).parse().unwrap()
    }

    pub fn checksums_hold(&self) -> bool {
        ones_complement_sum(&self.bytes) == u32::MAX
            && self.number("DATASUM")
                == ones_complement_sum(&self.bytes[self.header_len..]) as usize
    }

    fn column_value(&self, root: &str, number: usize) -> Option<&str> {
        if number < 999 || self.get("XT_ICOL").is_none() {
            return self.get(&format!("{root}{number}"));
        }
        let letters =
            [676, 26, 1].map(|place| (b'A' + ((number - 999) / place % 26) as u8) as char);
        let base26 =
            self.get(&format!("{root}{}", String::from_iter(letters))).filter(|_| number <= 18_574);
        let hierarch = self.get(&format!("XT {root}{number}"));
        assert!(base26.is_none() || hierarch.is_none() || base26 == hierarch);
        base26.or(hierarch)
    }

    pub fn into_table(self) -> Table {
        let (width, rows) = (self.number("NAXIS1"), self.number("NAXIS2"));
        let data = &self.bytes[self.header_len..][..self.data_len];
        let theap = self.get("THEAP").map_or(width * rows, |text| text.parse().unwrap());
        let (heap, mut columns, mut at) = (data[theap..].to_vec(), Vec::new(), 0);
        for number in
            1..=self.number(if self.get("XT_ICOL").is_some() { "XT_NCOL" } else { "TFIELDS" })
        {
            if number == 999 && self.get("XT_ICOL").is_some() {
                assert_eq!(self.text("TFORM999"), format!("{}B", width - at));
            }
            let tform = self.column_value("TFORM", number).unwrap().to_owned();
            let mut letters = tform.trim_start_matches(char::is_numeric).chars();
            let repeat: usize = tform[..tform.len() - letters.as_str().len()].parse().unwrap_or(1);
            let (word, letter) = match letters.next().unwrap() {
                'P' => (4, letters.next().unwrap()),
                'Q' => (8, letters.next().unwrap()),
                letter => (0, letter),
            };
            let field_width = if word > 0 { 2 * word * repeat } else { size_of(letter, repeat) };
            let cell = |row: usize| {
                let field = &data[row * width + at..][..field_width];
                if word * repeat == 0 {
                    return Cell { count: repeat, bytes: field.to_vec(), offset: None };
                }
                let [count, offset] = [&field[..word], &field[word..]]
                    .map(|bytes| bytes.iter().fold(0, |n, &b| n << 8 | b as usize));
                let bytes = if count == 0 {
                    Vec::new()
                } else {
                    heap[offset..][..size_of(letter, count)].to_vec()
                };
                Cell { count, bytes, offset: Some(offset) }
            };
            let name = self.column_value("TTYPE", number).unwrap_or_default().to_owned();
            columns.push(Column {
                name,
                letter,
                is_variable: word > 0,
                cells: (0..rows).map(cell).collect(),
                tform,
            });
            at += field_width;
        }
        assert_eq!(at, width);
        Table { hdu: self, theap, heap, columns }
    }
}

impl Table {
    pub fn cells(&self) -> Vec<&[Cell]> {
        self.columns.iter().map(|column| &column.cells[..]).collect()
    }

    pub fn bytes(&self, column: usize) -> Vec<&[u8]> {
        self.columns[column].cells.iter().map(|cell| &cell.bytes[..]).collect()
    }

    pub fn offsets(&self, column: usize) -> Vec<usize> {
        self.columns[column].cells.iter().map(|cell| cell.offset.unwrap()).collect()
    }

    /// The position in the file and the element size of each array that is not empty.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> {
        let heap = self.hdu.start + self.hdu.header_len + self.theap;
        self.columns.iter().flat_map(move |column| {
            let offsets =
                column.cells.iter().filter(|cell| cell.count > 0).filter_map(|cell| cell.offset);
            offsets.map(move |offset| (heap + offset, element_size(column.letter)))
        })
    }

    pub fn misaligned(&self) -> usize {
        self.positions().filter(|(position, size)| position % size != 0).count()
    }

    /// What the standard asks of every table, beyond being readable.
    #[track_caller]
    pub fn assert_well_formed(&self) {
        let hdu = &self.hdu;
        let keywords: Vec<&str> = hdu.cards[..8].iter().map(|card| card[..8].trim_end()).collect();
        assert_eq!(
            keywords,
            ["XTENSION", "BITPIX", "NAXIS", "NAXIS1", "NAXIS2", "PCOUNT", "GCOUNT", "TFIELDS"]
        );
        assert!(hdu.bytes[..hdu.header_len].iter().all(|byte| (0x20..0x7f).contains(byte)));
        assert!(hdu.bytes[hdu.header_len + hdu.data_len..].iter().all(|&byte| byte == 0));
        assert_eq!(
            hdu.get("THEAP").is_some(),
            self.theap > hdu.number("NAXIS1") * hdu.number("NAXIS2")
        );
        for column in self.columns.iter().filter(|column| column.is_variable) {
            let longest = column.cells.iter().map(|cell| cell.count).max().unwrap_or(0);
            assert!(
                column.tform.contains(&format!("({longest})")),
                "{} has up to {longest}",
                column.tform
            );
            assert!(
                column.cells.iter().all(|cell| cell.count > 0 || cell.offset.unwrap_or(0) == 0)
            );
        }
    }
}
