//! The encodings that can be read: those of the web, and the code pages of MS-DOS, which Excel
//! still writes as "CSV (MS-DOS)".

use std::borrow::Cow;
use std::fmt;

use encoding_rs::Encoding;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

#[derive(Clone, Copy, PartialEq)]
pub enum Charset {
    Web(&'static Encoding),
    /// The number of a code page.
    Dos(u16),
}

impl Charset {
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let spellings = [name.clone(), name.replace('-', ""), name.replace('_', "-")];
        let web = spellings.iter().find_map(|it| Encoding::for_label_no_replacement(it.as_bytes()));
        web.map(Self::Web).or_else(|| {
            let number = name.trim_start_matches(|letter: char| !letter.is_ascii_digit());
            let number = number.parse().ok()?;
            DECODING_TABLE_CP_MAP.contains_key(&number).then_some(Self::Dos(number))
        })
    }

    /// Gives `None` for bytes that break the encoding.
    pub fn decode(self, bytes: &[u8]) -> Option<Cow<'_, str>> {
        match self {
            Self::Web(web) => web.decode_without_bom_handling_and_without_replacement(bytes),
            Self::Dos(page) => {
                DECODING_TABLE_CP_MAP.get(&page)?.decode_string_checked(bytes).map(Cow::from)
            }
        }
    }
}

impl fmt::Display for Charset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Web(encoding) => f.write_str(encoding.name()),
            Self::Dos(number) => write!(f, "cp{number}"),
        }
    }
}
