//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum};
use clap_complete::Shell;

use crate::charset::Charset;

const MORE: &str = "\
Environment:
  SOTION_API_KEY   the site's API key
  SOTION_BASE_URL  the server, if it is not Sotion's own

Examples:
  sotion-import members.csv --dry-run
  sotion-import members.xlsx --group Readers --results results.csv
  sotion-import export.csv --paid-column Status --paid-value active --free-value canceled

Exit codes:
  0 everyone is in, 1 some rows are not, 2 usage or an unreadable file, 3 stopped";

/// Imports a member list into a Sotion site. It shows what it would do, and asks first.
#[derive(Parser)]
#[command(name = "sotion-import", version, after_help = MORE, arg_required_else_help = true)]
pub struct Command {
    /// The list: CSV, TSV, xlsx, JSON or pasted addresses; - is standard input
    #[arg(required_unless_present = "completions")]
    pub file: Option<PathBuf>,
    /// Count the new, existing and invalid rows, and write nothing to the site
    #[arg(long)]
    pub dry_run: bool,
    /// Put new members in this access group; can be repeated
    #[arg(long = "group", value_name = "NAME")]
    pub groups: Vec<String>,
    /// Create the groups that the site lacks
    #[arg(long, requires = "groups")]
    pub create_groups: bool,
    /// Give existing members the list's name and paid flag, and add them to the groups
    #[arg(long)]
    pub update: bool,
    /// Write each row's outcome to this CSV file, which can be imported again
    #[arg(long, value_name = "FILE")]
    pub results: Option<PathBuf>,
    /// Do not ask before writing
    #[arg(long, short)]
    pub yes: bool,
    /// Print completions for a shell, and exit
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub completions: Option<Shell>,
    #[command(flatten)]
    pub columns: ColumnFlags,
    #[command(flatten)]
    pub reading: FileFlags,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Columns, by header or by number from 1")]
pub struct ColumnFlags {
    /// The column with the address
    #[arg(long, value_name = "COLUMN")]
    pub email_column: Option<String>,
    /// The column with the name; repeat it to join several
    #[arg(long, value_name = "COLUMN")]
    pub name_column: Vec<String>,
    /// Import no names
    #[arg(long, conflicts_with = "name_column")]
    pub no_name: bool,
    /// The column that says who pays
    #[arg(long, value_name = "COLUMN")]
    pub paid_column: Option<String>,
    /// A value of that column that means paid; can be repeated
    #[arg(long, value_name = "VALUE")]
    pub paid_value: Vec<String>,
    /// A value of that column that means not paid; can be repeated
    #[arg(long, value_name = "VALUE")]
    pub free_value: Vec<String>,
    /// Import no paid flags
    #[arg(long, conflicts_with_all = ["paid_column", "paid_value", "free_value"])]
    pub no_paid: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Reading the file, where the guess is wrong")]
pub struct FileFlags {
    /// The kind of file
    #[arg(long)]
    pub format: Option<Format>,
    /// The encoding, such as utf-8, utf-16, windows-1252, cp850 or macintosh
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<Charset>,
    /// What is between the cells: one character, or "tab"
    #[arg(long, value_name = "CHARACTER", value_parser = separator)]
    pub separator: Option<u8>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Csv,
    Xlsx,
    Json,
    Vcard,
    Pasted,
}

fn encoding(name: &str) -> Result<Charset, &'static str> {
    Charset::named(name)
        .ok_or("use a name such as utf-8, utf-16, windows-1252, shift_jis, cp850 or macintosh")
}

fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [byte] if !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err("use one ASCII character other than a quote, or \"tab\""),
    }
}
