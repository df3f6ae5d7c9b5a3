//! The flag for each of the library's remedies.

use crate::Remedy;
use crate::error::printable;

pub fn spell(remedy: &Remedy) -> String {
    match remedy {
        Remedy::Overwrite => "use --force to replace it",
        Remedy::Exclude(columns) => {
            let them = if columns.len() == 1 { "it" } else { "them" };
            return format!("to leave {them} out, use --exclude {}", quoted(&columns.join(",")));
        }
        Remedy::NonAscii => {
            "use --non-ascii escape, or --non-ascii bytes for UTF-8 in a byte array"
        }
        Remedy::FillMissing => "to make it null there, use --fill-missing",
        Remedy::AsStored => "if it was edited after import, read it with --as-stored",
        Remedy::ChooseType => "import their sources together, or give both the same --type",
        Remedy::HierarchStyle => "use the HIERARCH-only style, --wide hierarch",
        Remedy::Survey => "give the column a wider type",
        Remedy::NullValue => {
            "give a value, or take the columns from a file that has a TNULL for it"
        }
        Remedy::UndefinedValue => "leave the card out",
        Remedy::SafeLayout => "the safe layout is --layout packed --order column",
    }
    .to_owned()
}

/// As one word for a shell.
fn quoted(text: &str) -> String {
    let text = printable(text);
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.,".contains(c);
    if text.chars().all(is_plain) { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
