//! Turns a file of any kind into rows of text. It knows nothing of members.

mod archive;
mod decode;
mod delimited;
mod json;
mod layout;
mod lines;
mod pasted;
mod row;
mod spool;
mod vcard;
mod workbook;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use self::decode::Text;
pub use self::decode::{Certainty, looks_garbled, was_decoded_wrongly};
use self::layout::Layout;
pub use self::row::Row;
use self::workbook::Sheet;
use crate::args::{FileFlags, Format};
use crate::limits;

/// Takes each row that is not empty.
pub type Sink<'a> = &'a mut dyn FnMut(&Row) -> Result<()>;

/// A file whose kind is known.
pub enum Source {
    Table(Text, Option<u8>),
    Pasted(Text),
    Json(Text),
    Vcard(Text),
    Workbook(Box<Sheet>),
}

/// The first bytes of the kinds of file that cannot be read, each with advice for the user.
const OTHER_FILES: [(&[u8], &str); 5] = [
    (b"\xd0\xcf\x11\xe0", "it is an old or password-protected workbook; save it as xlsx or CSV"),
    (b"\x1f\x8b", "it is compressed; unpack it first"),
    (b"%PDF", "it is a PDF; export the list as CSV"),
    (b"{\\rtf", "it is rich text; save it as plain text"),
    (b"\xff\xfe\0\0", "it is in UTF-32; save it as UTF-8"),
];

impl Source {
    pub fn new(mut file: File, flags: &FileFlags) -> Result<Self> {
        let mut start = Vec::new();
        file.rewind()?;
        (&file).take(4096).read_to_end(&mut start)?;
        if let Some((_, advice)) = OTHER_FILES.iter().find(|(mark, _)| start.starts_with(mark)) {
            bail!("{advice}");
        }
        if flags.format.map_or(start.starts_with(b"PK\x03\x04"), |it| it == Format::Xlsx) {
            return Ok(Self::Workbook(Box::new(Sheet::open(file, flags.sheet.as_deref())?)));
        }
        ensure!(flags.sheet.is_none(), "it is not a workbook; leave out --sheet");
        let text = Text::new(file, &start, flags.encoding)?;
        Ok(match layout::detect(&text, flags)? {
            Layout::Table(separator) => Self::Table(text, separator),
            Layout::Pasted => Self::Pasted(text),
            Layout::Json => Self::Json(text),
            Layout::Vcard => Self::Vcard(text),
        })
    }

    pub fn read(self, sink: Sink<'_>) -> Result<()> {
        let sink = &mut |row: &Row| if row.filled() == 0 { Ok(()) } else { sink(row) };
        match self {
            Self::Table(text, separator) => delimited::read(text.reader()?, separator, sink),
            Self::Pasted(text) => pasted::read(text.reader()?, sink),
            Self::Json(text) => json::read(&text, sink),
            Self::Vcard(text) => vcard::read(text.reader()?, sink),
            Self::Workbook(sheet) => sheet.read(sink),
        }
    }

    pub fn certainty(&self) -> Certainty {
        match self {
            Self::Table(text, _) | Self::Pasted(text) | Self::Json(text) | Self::Vcard(text) => {
                text.certainty
            }
            Self::Workbook(_) => Certainty::Checked,
        }
    }

    pub fn description(&self) -> String {
        match self {
            Self::Table(text, None) => format!("one column, {text}"),
            Self::Table(text, Some(b'\t')) => format!("separated by tabs, {text}"),
            Self::Table(text, Some(byte)) => format!("separated by \"{}\", {text}", *byte as char),
            Self::Pasted(text) => format!("pasted addresses, {text}"),
            Self::Json(text) => format!("JSON, {text}"),
            Self::Vcard(text) => format!("vCard, {text}"),
            Self::Workbook(sheet) => sheet.to_string(),
        }
    }
}

/// Opens the list so that it can be read more than once. A pipe is copied to a nameless file.
pub fn open(path: &Path) -> Result<File> {
    let check_size = |size| {
        ensure!(size <= limits::FILE, "it is larger than the limit of 1 GiB; split it");
        Ok(())
    };
    let stream: Box<dyn Read> = if path == "-" {
        Box::new(io::stdin().lock())
    } else {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "it is a folder; name the list inside it");
        if metadata.is_file() {
            return check_size(metadata.len()).map(|()| file);
        }
        Box::new(file)
    };
    let mut copy = tempfile::tempfile().context("no temporary file can be made; set TMPDIR")?;
    check_size(io::copy(&mut stream.take(limits::FILE + 1), &mut copy)?)?;
    Ok(copy)
}
