//! A row of cells, whose memory is used again for the next.

use crate::address::is_address;
use crate::formula::could_run;
use crate::text::trim;

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Where it starts in the file, from 1. It is 0 for a header that the file only implies.
    pub line: u32,
    /// Whether a workbook does not show it.
    pub is_hidden: bool,
    text: String,
    ends: Vec<usize>,
}

impl Row {
    /// Stands in for the value of a formula that no spreadsheet has calculated.
    pub const UNCALCULATED: &str = "=(not calculated)";

    pub fn of<'a>(line: u32, cells: impl IntoIterator<Item = &'a str>) -> Self {
        let mut row = Self { line, ..Self::default() };
        cells.into_iter().for_each(|cell| row.push(cell));
        row
    }

    pub fn start(&mut self, line: u32) {
        self.line = line;
        self.text.clear();
        self.ends.clear();
    }

    pub fn push(&mut self, cell: &str) {
        let cell = trim(cell);
        // Some exports write ="…" to make a spreadsheet keep a cell as text.
        let inside = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
        self.text.push_str(inside.filter(|it| !it.contains('"')).map_or(cell, trim));
        self.ends.push(self.text.len());
    }

    /// Other exports start each text with an apostrophe, which shows in a row's address. It gives
    /// `None` for any other row.
    pub fn without_text_marks(&self) -> Option<Self> {
        let mut marked = self.cells().filter_map(|cell| cell.strip_prefix('\''));
        marked.find(|text| is_address(text) && !could_run(text))?;
        let cells = self.cells().map(|cell| cell.strip_prefix('\'').unwrap_or(cell));
        Some(Self { is_hidden: self.is_hidden, ..Self::of(self.line, cells) })
    }

    /// A cell beyond the end is empty.
    pub fn cell(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        &self.text[column.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub fn width(&self) -> usize {
        self.ends.len()
    }

    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// The bytes of memory that it takes.
    pub fn size(&self) -> usize {
        self.text.len() + size_of_val(self.ends.as_slice())
    }

    pub fn joined(&self) -> String {
        self.cells().filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(" | ")
    }
}
