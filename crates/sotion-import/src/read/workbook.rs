//! Reads the rows of one sheet of an xlsx workbook.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;
use std::ops::ControlFlow;
use std::{fmt, panic};

use anyhow::{Context, Result, anyhow, bail, ensure};
use calamine::{Data, DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::archive::{Archive, Merge, Outline, UNREADABLE};
use super::spool::Spool;
use super::{Row, Sink};
use crate::address::is_address;
use crate::limits;
use crate::text::{quoted, some_of};

struct Book {
    xlsx: Xlsx<BufReader<File>>,
    awaits_calculation: bool,
}

pub struct Sheet {
    name: String,
    rows: Spool,
    hidden: Vec<u32>,
}

impl Sheet {
    /// The parser holds all the text of the workbook. The rows are set aside and the parser is
    /// dropped, so that this text and the list that is made of it are never in memory together.
    pub fn open(file: File, wanted: Option<&str>) -> Result<Self> {
        let mut archive = Archive::open(file)?;
        let awaits_calculation = archive.awaits_calculation()?;
        without_panics(|| {
            let xlsx = Xlsx::new(BufReader::new(archive.file()?)).context(UNREADABLE)?;
            let mut book = Book { xlsx, awaits_calculation };
            let name = choose(&mut book, &mut archive, wanted)?;
            let Outline { hidden, merges } = archive.outline(&name)?;
            let mut merged = Merged { ahead: &merges, cells: BTreeMap::new() };
            let rows = Spool::of(|sink| {
                rows(&mut book, &name, &mut |row| {
                    sink(merged.filled_in(row).as_ref().unwrap_or(row)).map(ControlFlow::Continue)
                })
            })?;
            Ok(Self { name, rows, hidden })
        })
    }

    pub fn read(&mut self, sink: Sink<'_>) -> Result<()> {
        self.rows.replay(|row| {
            row.is_hidden = self.hidden.binary_search(&row.line).is_ok();
            sink(row)
        })
    }
}

/// Gives each row the values of the merged cells that reach down to it.
struct Merged<'a> {
    ahead: &'a [Merge],
    /// For each column, the last line and the value of its current merged cell.
    cells: BTreeMap<usize, (u32, String)>,
}

impl Merged<'_> {
    fn filled_in(&mut self, row: &Row) -> Option<Row> {
        self.cells.retain(|_, (last_line, _)| *last_line >= row.line);
        let filled = self.cells.last_key_value().map(|(last, _)| {
            let cell = |at| self.cells.get(&at).map_or(row.cell(at), |(_, value)| value);
            Row::of(row.line, (0..row.width().max(last + 1)).map(cell))
        });
        while let Some(merge) = self.ahead.first().filter(|merge| merge.first_line <= row.line) {
            if merge.first_line == row.line && merge.column < row.width() {
                self.cells.insert(merge.column, (merge.last_line, row.cell(merge.column).into()));
            }
            self.ahead = &self.ahead[1..];
        }
        filled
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

fn choose(book: &mut Book, archive: &mut Archive, wanted: Option<&str>) -> Result<String> {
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
        archive.outline(&sheet.name)?;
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
    each: &mut dyn FnMut(&mut Row) -> Result<ControlFlow<()>>,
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
            if each(&mut row)?.is_break() {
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
            // The number depends on the workbook's epoch. Below 1 it is a time of day, or nothing.
            DataRef::DateTime(date)
                if date.is_datetime() && (1.0..3e6).contains(&date.as_f64()) =>
            {
                let (year, month, day, ..) = date.to_ymd_hms_milli();
                row.push(&format!("{year}-{month:02}-{day:02}"));
            }
            other => row.push(&Data::from(other).to_string()),
        }
        ensure!(
            row.size() <= limits::ROW,
            "row {line} is longer than the limit of 1 MiB; shorten it"
        );
    }
    each(&mut row).map(drop)
}
