//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, ValueEnum, value_parser};
use clap_complete::Shell;
use sotion_client::MAX_BATCH_SIZE;

use crate::charset::Charset;
use crate::mapping::Mapping;

const MORE: &str = "\
Environment:
  SOTION_API_KEY   the site's API key
  SOTION_BASE_URL  the URL of another server, such as the sandbox; leave it unset for Sotion
  XDG_STATE_HOME   journals are kept in its folder sotion-import [default: ~/.local/state]

Examples:
  sotion-import members.csv --dry-run
  sotion-import members.xlsx --group Readers --results results.csv
  sotion-import export.csv --only Product=Course --group-column Tags --create-groups
  sotion-import export.csv --paid-column Status --paid-value active --free-value '*'
  sotion-import february.csv --mapping answers.json --yes
  sotion-import --undo results.csv

Exit codes:
  0  everyone who should be a member is one, or the undo reversed everything
  1  some rows are invalid, refused, blocked on the site or not updated, or an undo kept members
  2  a flag, the key, a group or the file is wrong, or a question is open; nothing was written
  3  stopped early: by you, by the server or the connection, or by a failure to write a file";

/// Imports a member list into a Sotion site, or undoes an import. It shows a plan, and asks
/// before it writes.
#[derive(Parser)]
#[command(name = "sotion-import", version, after_help = MORE, arg_required_else_help = true)]
pub struct Command {
    /// The list: CSV, TSV, xlsx, JSON, vCard or pasted addresses; use - for standard input
    #[arg(required_unless_present_any = ["completions", "undo"])]
    pub file: Option<PathBuf>,
    /// Show what would happen, and write nothing to the site
    #[arg(long)]
    pub dry_run: bool,
    /// Give existing members the list's name and paid flag, and add them to the groups
    #[arg(long)]
    pub update: bool,
    /// Take the answers about this kind of list from this file; flags override them
    #[arg(long = "mapping", value_name = "FILE")]
    pub mapping_file: Option<PathBuf>,
    /// Save the answers, those of flags included, for a later --mapping
    #[arg(long, value_name = "FILE")]
    pub save_mapping: Option<PathBuf>,
    /// Write each row's outcome to this CSV file
    #[arg(long, value_name = "FILE")]
    pub results: Option<PathBuf>,
    /// Undo the import with this id or results file; members who have logged in or changed are kept
    #[arg(long, value_name = "IMPORT", conflicts_with_all = [
        "file", "update", "results", "batch_size", "mapping_file", "save_mapping", "RowFlags",
        "GroupFlags", "ColumnFlags", "FileFlags"
    ])]
    pub undo: Option<PathBuf>,
    /// What an undo does with members whom the import may or may not have created
    #[arg(long, value_name = "ANSWER", requires = "undo", conflicts_with = "file")]
    pub uncertain: Option<Uncertain>,
    /// Do not ask whether to go ahead; this answers no question about the list
    #[arg(long, short)]
    pub yes: bool,
    /// Print completions for a shell, and exit
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub completions: Option<Shell>,
    #[command(flatten)]
    pub mapping: Mapping,
    #[command(flatten)]
    pub list: ListFlags,
    #[command(flatten)]
    pub server: ServerFlags,
}

/// The flags that decide how a file is read.
#[derive(Args, Default)]
pub struct ListFlags {
    #[command(flatten)]
    pub groups: GroupFlags,
    #[command(flatten)]
    pub reading: FileFlags,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Access groups")]
#[command(group = ArgGroup::new("any_group").args(["names", "columns"]).multiple(true))]
pub struct GroupFlags {
    /// Put new members in this access group; can be repeated
    #[arg(long = "group", value_name = "NAME")]
    pub names: Vec<String>,
    /// Put each new member in the groups named in this column of tags or tiers; can be repeated
    #[arg(long = "group-column", value_name = "COLUMN")]
    pub columns: Vec<String>,
    /// Create the groups that do not exist yet
    #[arg(long, requires = "any_group")]
    pub create_groups: bool,
}

#[derive(Args)]
#[command(next_help_heading = "The server")]
pub struct ServerFlags {
    /// Allow plain HTTP to a host other than this machine, which shows the key to the network
    #[arg(long)]
    pub allow_http: bool,
    /// The time limit for one request, such as 30s or 10m [default: adapts to the server]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub timeout: Option<Duration>,
    /// The number of members in one request, from 1 to 500 [default: adapts to the server]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u16).range(1..=MAX_BATCH_SIZE as i64))]
    pub batch_size: Option<u16>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "File format")]
pub struct FileFlags {
    /// The kind of file
    #[arg(long)]
    pub format: Option<Format>,
    /// The encoding of a file that is not UTF-8, such as windows-1252, utf-16le, cp850 or macintosh
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<Charset>,
    /// The character between the cells, or "tab"
    #[arg(long, value_name = "CHARACTER", value_parser = separator)]
    pub separator: Option<u8>,
    /// The sheet to read from a workbook, or the key of one of several lists in JSON
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The line number of the header, to choose one of several tables in a file
    #[arg(long, value_name = "LINE")]
    pub header_line: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Csv,
    Xlsx,
    Json,
    Vcard,
    Pasted,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Uncertain {
    Keep,
    Delete,
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let duration = seconds.or_else(|| humantime::parse_duration(text).ok());
    let range = Duration::from_millis(1)..=Duration::from_hours(24);
    duration
        .filter(|duration| range.contains(duration))
        .ok_or("give a time from 1ms to 24h, such as 90, 30s or 10m")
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
