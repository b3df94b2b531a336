//! Reads a whole file into a list, or stops at what is ambiguous. Nothing is sent before it ends.

use std::borrow::Cow;
use std::fs::File;

use anyhow::{Result, bail, ensure};

use crate::address::{self, Flaw, is_address};
use crate::args::{ColumnFlags, FileFlags};
use crate::columns::{self, Columns};
use crate::list::{Fields, Kind, List, ListBuilder};
use crate::paid::PaidValues;
use crate::read::{Certainty, Row, Source, looks_garbled};
use crate::text::{counted, quoted, word};
use crate::vocabulary::{is_address_header, is_placeholder, is_total};
use crate::{formula, limits, results};

pub struct Loaded {
    pub list: List,
    /// How the file was read, for people: a label and a text.
    pub description: Vec<(&'static str, String)>,
    pub is_results_file: bool,
}

pub fn load(file: File, reading: &FileFlags, flags: &ColumnFlags) -> Result<Loaded> {
    let mut source = Source::new(file, reading)?;
    let (certainty, has_separator) = (source.certainty(), matches!(source, Source::Table(..)));
    let begin = |sample: &[Row]| Loader::new(sample, flags, certainty, has_separator);
    let (mut sample, mut size, mut loader) = (Vec::new(), 0, None::<Loader>);
    source.read(&mut |row| {
        if let Some(loader) = &mut loader {
            return loader.add(row);
        }
        sample.push(row.clone());
        size += row.size();
        if sample.len() == limits::SAMPLE || size > 8 * limits::MIB {
            loader = Some(begin(&sample)?);
        }
        Ok(())
    })?;
    let format = source.description();
    // A workbook holds all its text, which is freed before the merging takes memory.
    drop(source);
    loader.map_or_else(|| begin(&sample), Ok)?.finish(format)
}

struct Loader {
    columns: Columns,
    paid: PaidValues,
    list: ListBuilder,
    certainty: Certainty,
    /// The cells of the header, where a stray separator could shift those of a row.
    width: Option<usize>,
    no_name: bool,
    is_results_file: bool,
    /// Titles, totals and the like: how many, and the first few.
    skipped: (usize, Vec<String>),
    /// The rows that gave one person several addresses.
    joined: usize,
    /// The rows with a sign for "no value" in a name: how many, and the first sign.
    placeholders: Option<(usize, String)>,
}

impl Loader {
    fn new(
        sample: &[Row],
        flags: &ColumnFlags,
        certainty: Certainty,
        has_separator: bool,
    ) -> Result<Self> {
        ensure!(!sample.is_empty(), "it is empty; export the list again");
        let columns = columns::choose(sample, flags)?;
        let header = columns.header.as_ref();
        let (above, rows) = sample.split_at(columns.start);
        let titles = &above[..above.len() - usize::from(header.is_some())];
        let mut loader = Self {
            width: header.map(Row::width).filter(|_| has_separator),
            is_results_file: header.is_some_and(|it| it.cells().take(6).eq(results::HEADER)),
            paid: PaidValues::new(flags)?,
            list: ListBuilder::default(),
            no_name: flags.no_name,
            skipped: (0, Vec::new()),
            joined: 0,
            placeholders: None,
            columns,
            certainty,
        };
        for row in titles {
            if is_address(row.cell(loader.columns.email)) {
                loader.add_whole(row, Flaw::AboveHeader)?;
            } else {
                loader.skip(row);
            }
        }
        rows.iter().try_for_each(|row| loader.add(row))?;
        Ok(loader)
    }

    fn add(&mut self, row: &Row) -> Result<()> {
        let (line, cell) = (row.line, self.cell(row, self.columns.email));
        let parsed = address::parse(&cell);
        if parsed.is_err() && self.is_no_member(row)? {
            self.skip(row);
            return Ok(());
        }
        ensure!(
            self.columns.used().all(|column| row.cell(column) != Row::UNCALCULATED),
            "row {line} has a formula that was never calculated; open the workbook in a \
             spreadsheet, and save it again"
        );
        if self.width.is_some_and(|width| (width..row.width()).any(|it| !row.cell(it).is_empty())) {
            return self.add_whole(row, Flaw::ExtraCells);
        }
        let (name, paid_cell) = (self.name(row), self.columns.paid.map(|it| self.cell(row, it)));
        let paid = paid_cell.as_ref().and_then(|cell| self.paid.read(cell));
        let paid_cell = paid_cell.unwrap_or_default();
        let mailbox = match parsed {
            Ok(mailbox) => mailbox,
            Err(flaw) => {
                let fields = Fields { line, email: &cell, name: &name, paid };
                return self.list.add_invalid(&fields, flaw, &paid_cell);
            }
        };
        let name = if name.is_empty() && !self.no_name { mailbox.name } else { &name };
        self.check_letters(line, name)?;
        self.check_letters(line, mailbox.address)?;
        ensure!(
            !(name.contains('\n') && name.contains('@')),
            "line {line} has a name that runs over other rows; remove the stray quotes"
        );
        if paid.is_none() && !paid_cell.is_empty() {
            self.paid.note_unknown(line, &paid_cell)?;
        }
        let mut name_cells = self.columns.names.iter().flatten().map(|it| row.cell(*it));
        if let Some(cell) = name_cells.find(|cell| is_placeholder(cell)) {
            self.placeholders.get_or_insert_with(|| (0, quoted(cell))).0 += 1;
        }
        self.joined += usize::from(cell.contains(address::JOINER));
        self.list.add_member(&Fields { line, email: mailbox.address, name, paid })
    }

    /// Keeps a row whose cells cannot be trusted, in a form that stays invalid if imported again.
    fn add_whole(&mut self, row: &Row, flaw: Flaw) -> Result<()> {
        let email = &format!("[{}]", row.joined());
        self.list.add_invalid(&Fields { line: row.line, email, name: "", paid: None }, flaw, "")
    }

    fn cell<'a>(&self, row: &'a Row, column: usize) -> Cow<'a, str> {
        let cell = row.cell(column);
        if self.is_results_file { formula::unguard(cell) } else { cell.into() }
    }

    fn name<'a>(&self, row: &'a Row) -> Cow<'a, str> {
        let join = |name: Cow<'a, str>, part: Cow<'a, str>| {
            let is_whole = |whole: &str, half: &str| {
                self.columns.part_may_be_whole
                    && (whole.strip_prefix(half).is_some_and(|rest| rest.starts_with(' '))
                        || whole.strip_suffix(half).is_some_and(|rest| rest.ends_with(' ')))
            };
            if name.is_empty() || is_whole(&part, &name) {
                part
            } else if part.is_empty() || is_whole(&name, &part) {
                name
            } else {
                format!("{name} {part}").into()
            }
        };
        let of = |parts: &Vec<usize>| {
            let cells = parts.iter().map(|it| self.cell(row, *it));
            cells.filter(|cell| !is_placeholder(cell)).reduce(join)
        };
        self.columns.names.iter().filter_map(of).find(|name| !name.is_empty()).unwrap_or_default()
    }

    /// Whether a row without an address is a total, a note, a rule or the header again.
    fn is_no_member(&self, row: &Row) -> Result<bool> {
        if row.cells().any(|cell| cell.contains('@')) {
            return Ok(false);
        }
        if let Some(header) = &self.columns.header
            && !self.is_results_file
            && row.cells().any(is_address_header)
            && row.cells().filter(|cell| header.cells().any(|it| word(it) == word(cell))).count()
                >= header.filled().min(2)
        {
            ensure!(
                row.cells().map(word).eq(header.cells().map(word)),
                "line {} starts a second table with other columns; give it a file of its own",
                row.line
            );
            return Ok(true);
        }
        let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
        let is_rule = row.cells().all(|cell| cell.chars().all(|it| "-=_:+`".contains(it)));
        // Such as "12 members", or "Exported on 1 May".
        let is_footer = row.filled() == 1
            && first.contains(' ')
            && first.contains(char::is_numeric)
            && !address::is_attempt(first);
        Ok(is_total(first) || first.starts_with("# ") || is_rule || is_footer)
    }

    fn skip(&mut self, row: &Row) {
        self.skipped.0 += 1;
        if self.skipped.1.len() < 5 {
            self.skipped.1.push(format!("line {} {}", row.line, quoted(&row.joined())));
        }
    }

    fn check_letters(&self, line: u32, text: &str) -> Result<()> {
        let is_wrong = match self.certainty {
            Certainty::Checked => false,
            Certainty::Declared => text.contains(char::REPLACEMENT_CHARACTER),
            Certainty::Guessed => !text.is_ascii() && looks_garbled(text),
        };
        ensure!(
            !is_wrong,
            "line {line} reads {}, which looks like the wrong encoding; save the file as UTF-8, \
             or pass --encoding with a name such as windows-1252, windows-1250 or macintosh",
            quoted(text)
        );
        Ok(())
    }

    fn finish(self, format: String) -> Result<Loaded> {
        self.paid.check()?;
        let list = self.list.finish();
        if list.positions().next().is_none() {
            match list.entries().first().map(|entry| (entry, entry.kind)) {
                Some((entry, Kind::Invalid(flaw))) => bail!(
                    "no row is usable. Line {} has {}: {}. If it was misread, pass \
                     --email-column, --separator or --format",
                    entry.line,
                    quoted(list.email(entry)),
                    flaw.reason()
                ),
                _ => bail!("no row has an address; check that this is the member list"),
            }
        }
        let mut description = [vec![("Read as", format)], self.columns.description].concat();
        if let (count @ 1.., first) = self.skipped {
            let more = if count > first.len() { ", …" } else { "" };
            let text =
                format!("{} with no member: {}{more}", counted(count, "row"), first.join(", "));
            description.push(("Skipped", text));
        }
        if self.joined > 0 {
            let rows = counted(self.joined, "row");
            description
                .push(("Note", format!("only the first address is taken in {rows} with several")));
        }
        if let Some((count, first)) = self.placeholders {
            let rows = counted(count, "row");
            description.push(("Note", format!("{first} or the like is no name in {rows}")));
        }
        Ok(Loaded { list, description, is_results_file: self.is_results_file })
    }
}
