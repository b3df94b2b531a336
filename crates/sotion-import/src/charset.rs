//! The encodings that can be read: those of the web, and the code pages of MS-DOS, which Excel
//! still writes as "CSV (MS-DOS)".

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Cursor, Read};

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

const BUFFER: usize = 64 * 1024;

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

    /// Bytes that break the encoding become U+FFFD.
    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match self {
            Self::Web(encoding) => encoding.decode_without_bom_handling(bytes).0,
            Self::Dos(number) => match DECODING_TABLE_CP_MAP.get(&number) {
                Some(table) => table.decode_string_lossy(bytes).into(),
                None => String::from_utf8_lossy(bytes),
            },
        }
    }

    /// Reads `source` as UTF-8, without a byte-order mark.
    pub fn reader<'a>(self, source: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Web(encoding) => Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .strip_bom(true)
                    .build_with_buffer(source, vec![0; BUFFER])?,
            ),
            Self::Dos(_) => Box::new(DosReader { charset: self, source, text: Cursor::default() }),
        })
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

/// Each byte is one letter, so any piece of the source can be decoded by itself.
struct DosReader<R> {
    charset: Charset,
    source: R,
    text: Cursor<String>,
}

impl<R: Read> Read for DosReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            let size = self.source.read(buffer)?;
            self.text = Cursor::new(self.charset.decode(&buffer[..size]).into_owned());
        }
        self.text.read(buffer)
    }
}
