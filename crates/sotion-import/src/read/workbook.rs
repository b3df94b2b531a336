//! xlsx, a cell at a time.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::ops::ControlFlow;
use std::{fmt, panic};

use anyhow::{Context, Result, anyhow, bail, ensure};
use calamine::{Data, DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::{Row, Sink};
use crate::address::is_address;
use crate::limits;
use crate::text::{quoted, some_of};

const UNREADABLE: &str = "it is not a readable xlsx workbook; unpack it if it is an archive, or \
                          save it again as xlsx or CSV";

struct Book {
    xlsx: Xlsx<BufReader<File>>,
    /// Whether a program wrote it that leaves formulas to the spreadsheet, with 0 for each result.
    awaits_calculation: bool,
}

pub struct Sheet {
    book: Book,
    name: String,
}

impl Sheet {
    pub fn open(mut file: File, wanted: Option<&str>) -> Result<Self> {
        let mut archive = ZipArchive::new(BufReader::new(&file)).context(UNREADABLE)?;
        check_size(&mut archive)?;
        let awaits_calculation = awaits_calculation(&mut archive);
        file.rewind()?;
        without_panics(|| {
            let xlsx = Xlsx::new(BufReader::new(file)).context(UNREADABLE)?;
            let mut book = Book { xlsx, awaits_calculation };
            let name = choose(&mut book, wanted)?;
            Ok(Self { book, name })
        })
    }

    pub fn read(&mut self, sink: Sink<'_>) -> Result<()> {
        let each = &mut |row: &Row| sink(row).map(ControlFlow::Continue);
        without_panics(|| rows(&mut self.book, &self.name, each))
    }
}

impl fmt::Display for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "workbook, sheet {}", quoted(&self.name))
    }
}

/// The parser indexes by numbers from the file, so a damaged one can make it panic.
fn without_panics<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let result = panic::catch_unwind(panic::AssertUnwindSafe(read));
    panic::set_hook(hook);
    result.unwrap_or_else(|_| Err(anyhow!(UNREADABLE)))
}

fn awaits_calculation(archive: &mut ZipArchive<impl Read + Seek>) -> bool {
    let text = archive.by_name("xl/workbook.xml").ok().and_then(|it| io::read_to_string(it).ok());
    let has = |mark| text.as_ref().is_some_and(|text| text.contains(mark));
    has(r#"fullCalcOnLoad="1""#) || has(r#"fullCalcOnLoad="true""#)
}

fn check_size(archive: &mut ZipArchive<impl Read + Seek>) -> Result<()> {
    const TOO_LARGE: &str = "unpacked, it is larger than the limit of 512 MiB, or 128 MiB for a \
                             part that is no sheet; save it as CSV";
    let mut left = limits::UNPACKED_WORKBOOK;
    ensure!(archive.decompressed_size().is_none_or(|size| size <= left.into()), TOO_LARGE);
    for index in 0..archive.len() {
        let is_sheet = |name: &[u8]| name.starts_with(b"xl/worksheets/");
        let part = archive.by_index(index).context(UNREADABLE)?;
        let most = if is_sheet(part.name_raw()) { left } else { left.min(limits::WORKBOOK_PART) };
        ensure!(part.size() <= most, TOO_LARGE);
        // The stated size may be false.
        let size = io::copy(&mut part.take(most + 1), &mut io::sink()).context(UNREADABLE)?;
        ensure!(size <= most, TOO_LARGE);
        left -= size;
    }
    Ok(())
}

fn choose(book: &mut Book, wanted: Option<&str>) -> Result<String> {
    let mut sheets = book.xlsx.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let all = some_of(sheets.iter().map(|sheet| quoted(&sheet.name)));
    if let Some(wanted) = wanted {
        let sheet = sheets.into_iter().find(|it| it.name.to_lowercase() == wanted.to_lowercase());
        let missing = || format!("it has no sheet {}; pass --sheet one of {all}", quoted(wanted));
        return Ok(sheet.with_context(missing)?.name);
    }
    sheets.retain(|sheet| sheet.visible == SheetVisible::Visible);
    if let [only] = &sheets[..] {
        return Ok(only.name.clone());
    }
    let mut lists = Vec::new();
    for sheet in sheets {
        let (mut seen, mut is_list) = (0, false);
        rows(book, &sheet.name, &mut |row| {
            (seen, is_list) =
                (seen + 1, row.cells().any(|cell| cell.split([',', ';']).any(is_address)));
            let is_done = is_list || seen > limits::SAMPLE;
            Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        lists.extend(is_list.then_some(sheet.name));
    }
    match &lists[..] {
        [only] => Ok(only.clone()),
        [] => bail!("no visible sheet starts with addresses; pass --sheet one of {all}"),
        _ => bail!(
            "the sheets {} each have addresses; choose one with --sheet",
            some_of(lists.iter().map(|name| quoted(name)))
        ),
    }
}

fn rows(
    book: &mut Book,
    sheet: &str,
    each: &mut dyn FnMut(&Row) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut cells = book.xlsx.worksheet_cells_reader(sheet).context(UNREADABLE)?;
    let mut row = Row::default();
    while let Some(cell) = cells.next_cell_with_formula_metadata().context(UNREADABLE)? {
        let is_uncalculated = cell.formula.is_some()
            && (cell.value == DataRef::Empty
                || (book.awaits_calculation && cell.value == DataRef::Float(0.0)));
        if cell.value == DataRef::Empty && !is_uncalculated {
            continue;
        }
        let (line, column) = (cell.pos.0.saturating_add(1), cell.pos.1 as usize);
        if line != row.line {
            if each(&row)?.is_break() {
                return Ok(());
            }
            row.start(line);
        }
        ensure!((row.width()..limits::COLUMNS).contains(&column), UNREADABLE);
        (row.width()..column).for_each(|_| row.push(""));
        match cell.value {
            _ if is_uncalculated => row.push(Row::UNCALCULATED),
            DataRef::SharedString(text) => row.push(text),
            DataRef::String(text) => row.push(&text),
            other => row.push(&Data::from(other).to_string()),
        }
        ensure!(row.size() <= limits::ROW, "row {line} is longer than the limit of 1 MiB; cut it");
    }
    each(&row).map(drop)
}
