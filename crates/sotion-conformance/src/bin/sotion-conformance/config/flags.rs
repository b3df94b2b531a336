//! Turns the settings of a file into flags.

use std::ffi::OsString;
use std::path::Path;

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, CommandFactory};
use toml::{Table, Value};

use super::{EXPECT, LEAVE_OUT, NO_KEYS};
use crate::args::Cli;

/// The settings that name the target, each with its variable.
const OF_THE_TARGET: [(&str, &str); 3] = [
    ("base-url", "SOTION_BASE_URL"),
    ("site", "SOTION_SITE"),
    ("second-site", "SOTION_SECOND_SITE"),
];

/// The flags to add to the subcommand `name`, which was `given` some already. Every setting is
/// checked, whether or not it is used. A path starts at `folder`.
pub fn of(
    settings: &Table,
    folder: &Path,
    name: &str,
    given: &ArgMatches,
) -> Result<Vec<OsString>, String> {
    let subcommand = |name| Cli::command().find_subcommand(name).cloned().unwrap_or_default();
    let (run, command) = (subcommand("run"), subcommand(name));
    let (mut all, mut wanted) = (vec![OsString::from("run")], Vec::new());
    for (name, value) in settings {
        let flags = flags(named(&run, name).ok_or_else(|| unknown(&run, name))?, value, folder)?;
        all.extend(flags.clone());
        if let Err(error) = run.clone().try_get_matches_from(&all)
            && error.kind() != ErrorKind::MissingRequiredArgument
        {
            let text = error.to_string();
            let why = text.lines().next().unwrap_or_default().trim_start_matches("error: ");
            return Err(format!("`{name}` is wrong: {why}"));
        }
        if named(&command, name).is_some_and(|arg| !is_overridden(arg, &command, given)) {
            wanted.extend(flags);
        }
    }
    Ok(wanted)
}

fn named<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|arg| arg.get_long() == Some(name))
}

fn is_overridden(arg: &Arg, command: &Command, given: &ArgMatches) -> bool {
    let rules_out = |a: &Arg, b: &Arg| command.get_arg_conflicts_with(a).contains(&b);
    let mut flags = command.get_arguments().filter(|flag| {
        given.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine)
    });
    let variable = OF_THE_TARGET.iter().find(|it| Some(it.0) == arg.get_long()).map(|it| it.1);
    variable.is_some_and(|name| std::env::var(name).is_ok_and(|value| !value.trim().is_empty()))
        || flags.any(|flag| {
            flag == arg
                || rules_out(flag, arg)
                || rules_out(arg, flag)
                || (variable.is_some() && flag.get_id() == "sandbox")
        })
}

fn flags(arg: &Arg, value: &Value, folder: &Path) -> Result<Vec<OsString>, String> {
    let name = arg.get_long().unwrap_or_default();
    let is_a_path = arg.get_value_names().is_some_and(|it| it == ["FILE"] || it == ["DIR"]);
    let text: OsString = match (value, arg.get_action().takes_values()) {
        (Value::Boolean(is_on), false) => {
            return Ok(Vec::from_iter(is_on.then(|| format!("--{name}").into())));
        }
        (_, false) => return Err(format!("`{name}` is true or false, with no quotes")),
        (Value::Array(values), _) => {
            let all = values.iter().map(|value| flags(arg, value, folder));
            return Ok(all.collect::<Result<Vec<_>, _>>()?.concat());
        }
        (Value::String(path), _) if is_a_path => folder.join(path).into(),
        (Value::String(text), _) => text.into(),
        (Value::Integer(number), _) => number.to_string().into(),
        (Value::Float(number), _) => number.to_string().into(),
        _ => return Err(format!("`{name}` takes text, a number, or a list of those")),
    };
    let mut flag = OsString::from(format!("--{name}="));
    flag.push(text);
    Ok(vec![flag])
}

fn unknown(run: &Command, name: &str) -> String {
    let plain = name.to_lowercase().replace('_', "-");
    if plain.contains("key") || plain.contains("token") {
        return format!("there is no setting `{name}`: {NO_KEYS}");
    }
    let plain = plain.trim_start_matches('-').trim_start_matches("sotion-");
    let names = run.get_arguments().filter_map(Arg::get_long).chain([LEAVE_OUT, EXPECT]);
    let likeness = names.map(|other| (strsim::jaro_winkler(plain, other), other));
    match likeness.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((0.8.., other)) => format!("there is no setting `{name}`; did you mean `{other}`?"),
        _ => format!("there is no setting `{name}`; `sotion-conformance run --help` has the names"),
    }
}
