//! The settings file. A setting becomes the flag of its name, so no flag needs code here.

mod expect;
mod flags;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser};
use sotion_conformance::{Rule, Suite};
use sotion_contract::text::printable;
use toml::{Table, Value};

use self::expect::OwnCase;
use crate::args::{Cli, Command};
use crate::console;

const NAME: &str = "sotion-conformance.toml";
const MOST_MIB: u64 = 1;
/// A file that names no version is of the first.
const FORMAT_VERSION: (&str, i64) = ("format-version", 1);
const LEAVE_OUT: &str = "leave-out";
const EXPECT: &str = "expect";
const ABOVE_THE_TABLES: &str = "a setting has to stand above the first line with [brackets]";
const NO_KEYS: &str = "keys are never in this file; set SOTION_API_KEY in the environment";

/// What the file has beyond the flags.
#[derive(Default)]
pub struct Config {
    /// Only if it was named with `--config`.
    path: Option<PathBuf>,
    pub left_out: Vec<(String, String)>,
    cases: Vec<OwnCase>,
}

/// The command line, with the file's settings where neither it nor the environment has its own.
pub fn parse(mut args: Vec<OsString>) -> Result<(Command, Config), String> {
    // A flag may need another that only the file has, so this first reading is a lenient one.
    let given = Cli::command().ignore_errors(true).get_matches_from(&args);
    let named = given.get_one::<PathBuf>("config").cloned();
    let path = named.clone().or(Path::new(NAME).exists().then(|| NAME.into()));
    let (Some(path), Some((command @ ("run" | "cleanup" | "check" | "rules" | "cases"), given))) =
        (path, given.subcommand())
    else {
        return Ok((Cli::parse_from(args).command, Config::default()));
    };
    let read = || {
        let mut table = read(&path)?;
        let (name, version) = FORMAT_VERSION;
        if table.remove(name).is_some_and(|it| it.as_integer() != Some(version)) {
            return Err(format!(
                "this release reads only `{name} = {version}`; install a newer one"
            ));
        }
        let (left_out, cases) = (table.remove(LEAVE_OUT), table.remove(EXPECT));
        let folder = path.parent().unwrap_or(Path::new(""));
        let flags = flags::of(&table, folder, command, given)?;
        let (left_out, cases) = (reasons("", left_out)?, expect::cases(cases)?);
        Ok((flags, Config { path: named, left_out, cases }))
    };
    let (flags, config) = read().map_err(|why: String| {
        format!("the settings in {path:?} cannot be used: {}", printable(&why))
    })?;
    let end = args.iter().position(|arg| arg == "--").unwrap_or(args.len());
    args.splice(end..end, flags);
    let command = Cli::parse_from(args).command;
    console::note(&format!("Settings from {path:?}"));
    Ok((command, config))
}

impl Config {
    pub fn rules(&self) -> impl Iterator<Item = &'static Rule> {
        self.cases.iter().map(|own| own.rule)
    }

    pub fn applied_to(&self, mut suite: Suite) -> Suite {
        for (rule, reason) in &self.left_out {
            suite = suite.leave_out(rule, reason);
        }
        for own in &self.cases {
            suite = suite.add_rule(own.rule).add_case(own.case.clone());
        }
        let flags = self.path.iter().flat_map(|it| ["--config".into(), it.display().to_string()]);
        suite.configured_by(flags.collect())
    }
}

fn read(path: &Path) -> Result<Table, String> {
    let text = sotion_contract::file::read(path, MOST_MIB)?;
    if let Some(index) = text.lines().position(has_a_key) {
        return Err(format!("line {} has an API key; {NO_KEYS}", index + 1));
    }
    // The parser's own display would quote the line, which may hold the value of a header.
    text.parse().map_err(|error: toml::de::Error| {
        let start = error.span().map_or(0, |span| span.start);
        let line = 1 + text.bytes().take(start).filter(|byte| *byte == b'\n').count();
        format!("line {line} is not valid TOML: {}", error.message())
    })
}

fn has_a_key(line: &str) -> bool {
    let keys = ["SOTION_API_KEY", "SOTION_SECOND_API_KEY"].map(std::env::var);
    // A draft server's key may be a common word.
    let is_a_key = |word: &str| {
        word.len() >= 12
            && (word.starts_with("so_") || keys.iter().flatten().any(|key| key.trim() == word))
    };
    line.split([' ', '\t', '"', '\'', ':', '=', '#']).any(is_a_key)
}

/// TOML reads a rule's name without quotes as tables within tables.
fn reasons(name: &str, value: Option<Value>) -> Result<Vec<(String, String)>, String> {
    match value {
        None => Ok(Vec::new()),
        Some(Value::String(reason)) if !name.is_empty() && !reason.trim().is_empty() => {
            Ok(vec![(name.into(), reason.trim().into())])
        }
        Some(Value::Table(table)) => {
            let mut all = Vec::new();
            for (part, value) in table {
                all.extend(reasons(format!("{name}.{part}").trim_start_matches('.'), Some(value))?);
            }
            Ok(all)
        }
        Some(_) if name.is_empty() => {
            Err(format!("write [{LEAVE_OUT}] on a line, and below it RULE = \"the reason\""))
        }
        Some(_) => Err(format!(
            "`{name}` under [{LEAVE_OUT}] needs a reason, in quotes; {ABOVE_THE_TABLES}"
        )),
    }
}
