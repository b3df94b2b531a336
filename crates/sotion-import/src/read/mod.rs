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
use self::json::Json;
use self::layout::Layout;
pub use self::row::Row;
use self::workbook::Sheet;
use crate::args::{FileFlags, Format};
use crate::limits;

/// Takes each row that is not empty.
pub type Sink<'a> = &'a mut dyn FnMut(&Row) -> Result<()>;

/// A file whose kind is known. It can be read any number of times.
pub enum Source {
    Table(Text, Option<u8>),
    Pasted(Text),
    Json(Json),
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
        let text = Text::new(file, &start, flags.encoding)?;
        Ok(match layout::detect(&text, flags)? {
            Layout::Json => Self::Json(Json::open(text, flags.sheet.as_deref())?),
            _ if flags.sheet.is_some() => bail!("it is not a workbook; leave out --sheet"),
            Layout::Table(separator) => Self::Table(text, separator),
            Layout::Pasted => Self::Pasted(text),
            Layout::Vcard => Self::Vcard(text),
        })
    }

    pub fn read(&mut self, sink: Sink<'_>) -> Result<()> {
        let sink = &mut |row: &Row| match row.without_text_marks() {
            _ if row.filled() == 0 => Ok(()),
            Some(plain) => sink(&plain),
            None => sink(row),
        };
        match self {
            Self::Table(text, separator) => delimited::read(text.reader()?, *separator, sink),
            Self::Pasted(text) => pasted::read(text.reader()?, sink),
            Self::Json(json) => json.read(sink),
            Self::Vcard(text) => vcard::read(text.reader()?, sink),
            Self::Workbook(sheet) => sheet.read(sink),
        }
    }

    /// The first rows from this line on, and how many come before them.
    pub fn sample(&mut self, first_line: u32) -> Result<(usize, Vec<Row>)> {
        let (mut above, mut rows, mut size) = (0, Vec::new(), 0);
        let is_full = |rows: &[Row], size| rows.len() == limits::SAMPLE || size > 8 * limits::MIB;
        let read = self.read(&mut |row| {
            if row.line < first_line {
                above += 1;
            } else {
                rows.push(row.clone());
                size += row.size();
            }
            // Only an error ends the reading.
            ensure!(!is_full(&rows, size));
            Ok(())
        });
        if is_full(&rows, size) { Ok((above, rows)) } else { read.map(|()| (above, rows)) }
    }

    pub fn description(&self) -> String {
        let (kind, text) = match self {
            Self::Table(text, None) => ("one column".to_owned(), text),
            Self::Table(text, Some(b'\t')) => ("separated by tabs".to_owned(), text),
            Self::Table(text, Some(byte)) => (format!("separated by \"{}\"", *byte as char), text),
            Self::Pasted(text) => ("pasted addresses".to_owned(), text),
            Self::Json(json) => ("JSON".to_owned(), &json.text),
            Self::Vcard(text) => ("vCard".to_owned(), text),
            Self::Workbook(sheet) => return sheet.to_string(),
        };
        format!("{kind}, {}", text.charset)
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
