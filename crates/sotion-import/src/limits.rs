//! The limits on what is read. Keep docs/import.md in line with them.

pub const MIB: usize = 1 << 20;

pub const FILE: u64 = 1024 * MIB as u64;
pub const ROW: usize = MIB;
/// A line of pasted text may hold a whole list.
pub const PASTED_LINE: usize = 32 * MIB;
pub const ROWS: usize = 2_000_000;
/// A spreadsheet has this many columns.
pub const COLUMNS: usize = 16_384;
/// This limits all addresses and names together, because they are held in memory.
pub const KEPT_TEXT: usize = 256 * MIB;
pub const UNPACKED_WORKBOOK: u64 = 512 * MIB as u64;
/// Parts other than sheets, such as the shared strings, are held in memory.
pub const WORKBOOK_PART: u64 = 128 * MIB as u64;
/// The number of rows from which the separator and the header are chosen.
pub const SAMPLE: usize = 1000;
pub const GROUPS: usize = 1000;
/// How many different values of a column are remembered. No status or paid column has more.
pub const DISTINCT_VALUES: usize = 1000;
/// What was made of a longer value is not remembered.
pub const REMEMBERED_VALUE: usize = 100;
/// The memory for the tallies of all columns, beyond a few values of each.
pub const TALLIES: usize = 32 * MIB;
/// A column with no more different values than this holds codes, each with a meaning of its own.
pub const FEW: usize = 20;
/// How many questions about values are put at once. Others follow once those are answered.
pub const QUESTIONS: usize = 100;
