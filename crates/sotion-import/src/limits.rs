//! The most that is read. docs/import.md states these.

pub const MIB: usize = 1 << 20;

pub const FILE: u64 = 1024 * MIB as u64;
pub const ROW: usize = MIB;
/// A line of pasted text may hold a whole list.
pub const PASTED_LINE: usize = 32 * MIB;
pub const ROWS: usize = 2_000_000;
/// As many as a spreadsheet has.
pub const COLUMNS: usize = 16_384;
/// All addresses and names together, which are held in memory.
pub const KEPT_TEXT: usize = 256 * MIB;
pub const UNPACKED_WORKBOOK: u64 = 512 * MIB as u64;
/// What is no sheet, such as the shared text, is held in memory.
pub const WORKBOOK_PART: u64 = 128 * MIB as u64;
/// The rows from which the separator, the header and the columns are chosen.
pub const SAMPLE: usize = 1000;
pub const GROUPS: usize = 1000;
/// How many different values of a column are remembered. Enough for any status or paid column.
pub const DISTINCT_VALUES: usize = 100;
