//! Checks the zip archive of a workbook, and reads what calamine does not report, such as hidden
//! rows.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipReadOptions, ZipWriter};

use crate::limits;

pub const UNREADABLE: &str = "it is not a readable xlsx workbook; unpack it if it is an archive, \
                              or save it again as xlsx or CSV";
const TOO_LARGE: &str = "it unpacks to more than the limit of 512 MiB, or 128 MiB for a part \
                         other than a sheet; save it as CSV";

/// The most XML that one cell may take, with its markup and escapes.
const CELL_XML: u64 = 8 * limits::ROW as u64;

/// What a sheet says about its rows, apart from their cells. Both lists are sorted by line.
#[derive(Default)]
pub struct Outline {
    /// The lines that a filter or a person has hidden.
    pub hidden: Vec<u32>,
    pub merges: Vec<Merge>,
}

/// A cell that is merged over several lines.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Merge {
    pub first_line: u32,
    pub last_line: u32,
    pub column: usize,
}

pub struct Archive {
    file: File,
    zip: ZipArchive<File>,
}

impl Archive {
    /// Checks that every part is whole and within the limits.
    pub fn open(file: File) -> Result<Self> {
        let mut archive = Self::of(file)?;
        archive.check_size()?;
        if archive.zip.validate_header_consistency().is_ok() {
            return Ok(archive);
        }
        // An archive describes each part twice, and some programs write descriptions that differ.
        // Spreadsheets do not mind, but calamine does.
        Self::of(archive.repacked()?)
    }

    fn of(file: File) -> Result<Self> {
        Ok(Self { zip: ZipArchive::new(file.try_clone()?).context(UNREADABLE)?, file })
    }

    /// A handle for calamine. It shares its position with this archive.
    pub fn file(&self) -> Result<File> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(file)
    }

    fn check_size(&mut self) -> Result<()> {
        let mut left = limits::UNPACKED_WORKBOOK;
        ensure!(self.zip.decompressed_size().is_none_or(|size| size <= left.into()), TOO_LARGE);
        for index in 0..self.zip.len() {
            let part = self.zip.by_index_with_options(index, lenient()).context(UNREADABLE)?;
            let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
            let most = if is_sheet { left } else { left.min(limits::WORKBOOK_PART) };
            ensure!(part.size() <= most, TOO_LARGE);
            // The stated size may be false.
            let size = io::copy(&mut part.take(most + 1), &mut io::sink()).context(UNREADABLE)?;
            ensure!(size <= most, TOO_LARGE);
            left -= size;
        }
        Ok(())
    }

    fn repacked(mut self) -> Result<File> {
        let file = tempfile::tempfile().context("no temporary file can be made; set TMPDIR")?;
        let mut copy = ZipWriter::new(BufWriter::new(file));
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        for index in 0..self.zip.len() {
            let mut part = self.zip.by_index_with_options(index, lenient()).context(UNREADABLE)?;
            let name = String::from_utf8_lossy(part.name_raw()).into_owned();
            copy.start_file(name, stored).context(UNREADABLE)?;
            io::copy(&mut part, &mut copy)?;
        }
        Ok(copy.finish()?.into_inner()?)
    }

    /// Whether its formulas were never calculated. Some programs then save 0 as each result.
    pub fn awaits_calculation(&mut self) -> Result<bool> {
        let mut awaits = false;
        self.each_element("xl/workbook.xml", |name, element| {
            awaits |= name == "calcPr" && is_set(element, "fullCalcOnLoad");
        })?;
        Ok(awaits)
    }

    /// It also refuses a sheet with a huge cell, which calamine would hold in memory several times.
    pub fn outline(&mut self, sheet: &str) -> Result<Outline> {
        let position = self.file.stream_position()?;
        let id = self.look_up("xl/workbook.xml", "sheet", ("name", sheet), "id")?;
        let links = "xl/_rels/workbook.xml.rels";
        let target = self.look_up(links, "Relationship", ("Id", &id), "Target")?;
        let (mut outline, mut line) = (Outline::default(), 0_u32);
        let path = format!("xl/{}", target.trim_start_matches('/').trim_start_matches("xl/"));
        self.each_element(&path, |name, element| {
            if name == "row" {
                let stated = attribute(element, "r").and_then(|number| number.parse().ok());
                line = stated.unwrap_or(line.saturating_add(1));
                let height = attribute(element, "ht").and_then(|points| points.parse::<f64>().ok());
                if is_set(element, "hidden") || height == Some(0.0) {
                    outline.hidden.push(line);
                }
            } else if name == "mergeCell" {
                outline.merges.extend(attribute(element, "ref").and_then(|range| merge(&range)));
            }
        })?;
        // Calamine has a buffer, and relies on finding the file where it left it.
        self.file.seek(SeekFrom::Start(position))?;
        outline.hidden.sort_unstable();
        outline.merges.sort_unstable();
        Ok(outline)
    }

    /// The `wanted` attribute of the element whose `key` has this value, or else nothing.
    fn look_up(
        &mut self,
        part: &str,
        element: &str,
        (key, value): (&str, &str),
        wanted: &str,
    ) -> Result<String> {
        let mut found = None;
        self.each_element(part, |name, it| {
            if name == element && attribute(it, key).as_deref() == Some(value) {
                found = attribute(it, wanted);
            }
        })?;
        Ok(found.unwrap_or_default())
    }

    /// A part that is missing has no elements. Calamine decides whether that matters.
    fn each_element(
        &mut self,
        part: &str,
        mut each: impl FnMut(&str, &BytesStart<'_>),
    ) -> Result<()> {
        let is_part = |path: &[u8]| {
            String::from_utf8_lossy(path).replace('\\', "/").eq_ignore_ascii_case(part)
        };
        let Some(index) = self.zip.file_names_raw().position(is_part) else { return Ok(()) };
        let part = self.zip.by_index(index).context(UNREADABLE)?;
        let mut xml = quick_xml::Reader::from_reader(BufReader::new(part).take(CELL_XML));
        xml.config_mut().check_end_names = false;
        let (mut buffer, mut is_in_cell) = (Vec::new(), false);
        loop {
            buffer.clear();
            let event = xml.read_event_into(&mut buffer);
            ensure!(xml.get_ref().limit() > 0, "a cell is over the limit of 1 MiB; shorten it");
            match event {
                Ok(Event::Start(it)) if it.local_name().as_ref() == "c" => is_in_cell = true,
                Ok(Event::End(it)) if it.local_name().as_ref() == "c" => is_in_cell = false,
                Ok(Event::Start(it) | Event::Empty(it)) => each(it.local_name().as_ref(), &it),
                Ok(Event::Eof) | Err(_) => return Ok(()),
                Ok(_) => {}
            }
            if !is_in_cell {
                xml.get_mut().set_limit(CELL_XML);
            }
        }
    }
}

/// Reads a range such as `B2:C4`. Its value is in its first column.
fn merge(range: &str) -> Option<Merge> {
    let (first, last) = range.split_once(':')?;
    let line = |cell: &str| cell.trim_start_matches(char::is_alphabetic).parse().ok();
    let letters = first.bytes().take_while(u8::is_ascii_uppercase).take(3);
    let number = letters.fold(0, |number, letter| number * 26 + usize::from(letter - b'A') + 1);
    let (first_line, last_line) = (line(first)?, line(last)?);
    Some(Merge { first_line, last_line, column: number.checked_sub(1)? })
}

/// The checksum of each part is still verified.
fn lenient() -> ZipReadOptions<'static> {
    ZipReadOptions::new().enforce_header_consistency(false)
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = element.attributes().flatten().find(|it| it.key.local_name().as_ref() == name)?;
    Some(found.normalized_value(XmlVersion::default()).ok()?.into_owned())
}

fn is_set(element: &BytesStart<'_>, name: &str) -> bool {
    matches!(attribute(element, name).as_deref(), Some("1" | "true"))
}
