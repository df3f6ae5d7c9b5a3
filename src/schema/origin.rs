//! The cards that record what a column was before `import`, where its FITS form cannot tell.
//!
//! They are part of the file format, and `docs/import.md` defines them.

use crate::element::DataType;

/// A copy of TTYPE. Tools that drop or reorder columns leave unknown cards under their old
/// numbers, and this shows when they have.
pub(crate) const GUARD: &str = "FHCOL";
pub(crate) const NAME: &str = "FHNAM";
pub(crate) const TYPE: &str = "FHTYP";
pub(crate) const USE: &str = "FHUSE";
pub(crate) const ROOTS: [&str; 4] = [GUARD, NAME, TYPE, USE];

/// In a use card: the text is escaped.
pub(crate) const ESCAPED: &str = "escaped";
/// In a use card: the text's trailing spaces count.
pub(crate) const EXACT: &str = "exact";
/// In a use card: the column only helps the one before it. Any other word names such a helper.
pub(crate) const HELPER: &str = "helper";

/// The values of a column's cards. Each is `None` or empty if there is nothing to record.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Origin {
    pub name: Option<String>,
    pub type_words: Option<String>,
    pub uses: Vec<String>,
}

impl Origin {
    pub fn has(&self, word: &str) -> bool {
        self.uses.iter().any(|own| own == word)
    }

    /// The roles of the helper columns that follow, in their order.
    pub fn helpers(&self) -> impl Iterator<Item = &str> {
        self.uses.iter().map(String::as_str).filter(|word| ![ESCAPED, EXACT, HELPER].contains(word))
    }

    /// The root and text of each card, for the column of that name.
    pub fn cards(&self, column: &str) -> Vec<(&'static str, String)> {
        let uses = (!self.uses.is_empty()).then(|| self.uses.join(" "));
        let guard = (*self != Self::default()).then(|| column.to_owned());
        let values = [guard, self.name.clone(), self.type_words.clone(), uses];
        ROOTS.into_iter().zip(values).filter_map(|(root, value)| Some((root, value?))).collect()
    }

    /// `None` if the cards were written for another column.
    pub fn read(column: &str, card: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let uses = card(USE)
            .iter()
            .flat_map(|words| words.split_whitespace())
            .map(str::to_owned)
            .collect();
        let origin = Self { name: card(NAME), type_words: card(TYPE), uses };
        (origin == Self::default() || card(GUARD).as_deref() == Some(column)).then_some(origin)
    }
}

pub(crate) fn element_word(data_type: DataType) -> &'static str {
    match data_type {
        DataType::Bool | DataType::Bit => "bool",
        DataType::Text => "string",
        DataType::U8 => "uint8",
        DataType::I8 => "int8",
        DataType::I16 => "int16",
        DataType::U16 => "uint16",
        DataType::I32 => "int32",
        DataType::U32 => "uint32",
        DataType::I64 => "int64",
        DataType::U64 => "uint64",
        DataType::F32 => "float32",
        DataType::F64 => "float64",
        DataType::Complex32 => "complex64",
        DataType::Complex64 => "complex128",
    }
}

/// The number type that a word stands for.
pub(crate) fn element_of(word: &str) -> Option<DataType> {
    DataType::NUMBERS.into_iter().find(|&number| element_word(number) == word)
}

/// The type that a column reads as when no card says otherwise. `sizes` are those of its fixed
/// lists, outermost first.
pub(crate) fn plain_type(data_type: DataType, is_list: bool, sizes: &[usize]) -> String {
    let list = if is_list { "list " } else { "" };
    let fixed: String = sizes.iter().map(|size| format!("fixed({size}) ")).collect();
    format!("{list}{fixed}{}", element_word(data_type))
}
