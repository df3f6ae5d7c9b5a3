//! The cards that record what a column was before `import`, where its FITS form cannot tell.
//!
//! They are part of the file format, and `docs/import.md` defines them.

use super::column::Column;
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
/// In a use card: the column's unit, description and such are escaped.
pub(crate) const ESCAPED_CARDS: &str = "escaped_cards";
/// The helper that counts the strings in each row.
pub(crate) const COUNT: &str = "count";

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
        self.uses
            .iter()
            .map(String::as_str)
            .filter(|word| ![ESCAPED, EXACT, HELPER, ESCAPED_CARDS].contains(word))
    }

    /// Whether the column reads as something else than what it stores.
    #[cfg(feature = "arrow")]
    pub fn changes_values(&self) -> bool {
        self.name.is_some()
            || self.type_words.is_some()
            || self.uses.iter().any(|word| word != ESCAPED_CARDS)
    }

    /// A count comes before any other helper.
    pub fn add_count(&mut self) {
        let first = self.uses.iter().position(|word| self.helpers().next() == Some(word));
        self.uses.insert(first.unwrap_or(self.uses.len()), COUNT.to_owned());
    }

    /// Adds or removes a word that names no helper.
    pub fn set_flag(&mut self, flag: &str, is_set: bool) {
        if !is_set {
            self.uses.retain(|word| word != flag);
        } else if !self.has(flag) {
            self.uses.insert(0, flag.to_owned());
        }
    }
}

impl Column {
    /// `None` if its origin cards were written for another column.
    pub(crate) fn origin(&self) -> Option<Origin> {
        let uses = self.card_text(USE).unwrap_or_default();
        let uses = uses.split_whitespace().map(str::to_owned).collect();
        let origin = Origin { name: self.card_text(NAME), type_words: self.card_text(TYPE), uses };
        let is_own =
            origin == Origin::default() || self.card_text(GUARD).as_ref() == Some(&self.name);
        is_own.then_some(origin)
    }

    pub(crate) fn sound_origin(&self) -> Origin {
        self.origin().unwrap_or_default()
    }

    pub(crate) fn set_origin(&mut self, origin: &Origin) {
        let uses = (!origin.uses.is_empty()).then(|| origin.uses.join(" "));
        let guard = (*origin != Origin::default()).then(|| self.name.clone());
        let values = [guard, origin.name.clone(), origin.type_words.clone(), uses];
        for (root, value) in ROOTS.into_iter().zip(values) {
            self.set_card(root, value.map(Into::into));
        }
    }

    /// The sizes of the fixed lists that a cell reads as, outermost first, if TDIM suits it.
    pub(crate) fn list_sizes(&self) -> Vec<usize> {
        let is_text = self.data_type == DataType::Text;
        let room = if self.is_variable() { u64::MAX } else { self.count() as u64 };
        let suits = |_: &&Vec<usize>| match self.strings() {
            Some(_) => self.least_count() == room && room > 0,
            None => (1..=room).contains(&self.least_count()),
        };
        match self.dims.as_ref().filter(suits) {
            Some(dims) => dims.iter().skip(usize::from(is_text)).rev().copied().collect(),
            None if is_text || self.is_variable() || self.count() == 1 => Vec::new(),
            None => vec![self.count()],
        }
    }

    /// Whether it is text, or the UTF-8 bytes that `import` makes of very long text.
    pub(crate) fn holds_text(&self) -> bool {
        let is_utf8 = || {
            self.sound_origin().type_words.is_some_and(|words| essence(&words).ends_with("string"))
        };
        self.data_type == DataType::Text
            || (self.data_type == DataType::U8 && self.is_variable() && is_utf8())
    }

    pub(crate) fn is_counted(&self) -> bool {
        self.sound_origin().helpers().next() == Some(COUNT)
    }

    pub(crate) fn describe_form(&self) -> String {
        let zero = (self.data_type.storage().1 != 0)
            .then(|| format!(" ({})", element_word(self.data_type)));
        let scaled = if self.scaling.is_some() { " (scaled)" } else { "" };
        let dims = self.dims.as_ref().map(|dims| format!(" with TDIM {dims:?}"));
        format!(
            "{}{}{scaled}{}",
            self.bare_tform(),
            zero.unwrap_or_default(),
            dims.unwrap_or_default()
        )
    }

    /// The type of its values once they are scaled.
    pub(crate) fn physical_type(&self) -> DataType {
        match self.scaling {
            None => self.data_type,
            Some(_) if self.data_type.is_complex() => DataType::Complex64,
            Some(_) => DataType::F64,
        }
    }

    /// The type that it reads as without a type card.
    pub(crate) fn plain_type(&self) -> String {
        let sizes = self.list_sizes();
        let is_list = self.is_variable() && sizes.is_empty() && self.data_type != DataType::Text;
        plain_type(self.physical_type(), is_list, &sizes)
    }
}

/// A type without what only says how Arrow held it in memory.
pub(crate) fn essence(words: &str) -> String {
    let kept =
        words.split(' ').filter(|word| *word != "required" && !word.starts_with("dictionary("));
    kept.map(|word| word.trim_start_matches("large_").trim_end_matches("_view"))
        .collect::<Vec<_>>()
        .join(" ")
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
    let word = if word == "float16" { "float32" } else { word };
    DataType::NUMBERS.into_iter().find(|&number| element_word(number) == word)
}

/// The type that a column reads as when no card says otherwise. `sizes` are those of its fixed
/// lists, outermost first.
pub(crate) fn plain_type(data_type: DataType, is_list: bool, sizes: &[usize]) -> String {
    let list = if is_list { "list " } else { "" };
    let fixed: String = sizes.iter().map(|size| format!("fixed({size}) ")).collect();
    format!("{list}{fixed}{}", element_word(data_type))
}
