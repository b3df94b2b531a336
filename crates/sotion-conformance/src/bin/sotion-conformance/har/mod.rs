//! `check`: judges recorded traffic, and sends nothing.

mod broken;
mod file;
mod pseudonyms;

use std::collections::BTreeMap;
use std::error::Error;

use sotion_conformance::{Checker, Level, Rule, Spec, Verdict};
use sotion_contract::rules::{Choice, Selection};
use sotion_contract::text::{counted, printable, wrapped};

use self::broken::Broken;
use self::file::Entry;
use crate::args::CheckArgs;
use crate::config::Config;
use crate::console;

const REFUSED: &str =
    "a valid batch got a 4xx, which may be the site's policy; only a run can tell";

#[derive(Default)]
struct Judged<'a> {
    broken: Vec<Broken<'a>>,
    calls: usize,
    successes: usize,
    /// How many calls were not judged, for each reason.
    passed_over: BTreeMap<&'static str, usize>,
}

pub fn check(args: CheckArgs, config: &Config) -> Result<u8, Box<dyn Error>> {
    let CheckArgs { file, spec, only, skip, strict } = args;
    let (own, left_out) = (config.rules().collect(), config.left_out.clone());
    let selection = Selection::new(&Choice { own, only, skip, left_out })?;
    let spec = spec.map(Spec::load).transpose()?.unwrap_or_default();
    let entries = file::bulk_calls(&file).map_err(|why| {
        format!("{file:?} cannot be used: {why}. Export the bulk calls alone, as HAR with content")
    })?;
    let new_checker = || Checker::new().spec(spec.clone()).strict(true);
    let (mut checker, mut judged) = (new_checker(), Judged::default());
    for (number, entry) in &entries {
        match judged.add(*number, entry, &mut checker, &selection) {
            Ok(()) => judged.calls += 1,
            Err(why) => *judged.passed_over.entry(why).or_default() += 1,
        }
    }

    let fails = |broken: &&Broken<'_>| strict || broken.violation.level == Level::Must;
    judged.broken.sort_by_key(|it| it.violation.level);
    for broken in &judged.broken {
        let label = if fails(&broken) { "FAIL" } else { "WARN" };
        console::print(&format!("{label} {}\n", broken.text(new_checker())));
    }
    let selected = |rule: &&Rule| selection.contains(rule.name());
    judged.print_the_gaps(&selection, checker.unapplied().chain(config.rules()).filter(selected));

    let applied = checker.applied().filter(selected).count();
    let failures = judged.broken.iter().filter(fails).count();
    let warnings = counted(judged.broken.len() - failures, "warning");
    let (verdict, text) = if failures > 0 {
        (Verdict::Violation, format!("VIOLATION  {}, {warnings}", counted(failures, "failure")))
    } else if judged.successes == 0 {
        let why = "the file has no POST /members/bulk with a 2xx and both bodies";
        (Verdict::NoVerdict, format!("NO VERDICT  {why}"))
    } else if applied == 0 {
        (Verdict::NoVerdict, "NO VERDICT  no selected rule could be applied".into())
    } else {
        (Verdict::Conforms, format!("CONFORMS  {} applied, {warnings}", counted(applied, "rule")))
    };
    console::print(&format!("{text}\n"));
    Ok(verdict.exit_code())
}

impl<'a> Judged<'a> {
    fn add(
        &mut self,
        number: usize,
        entry: &'a Entry,
        checker: &mut Checker,
        selection: &Selection,
    ) -> Result<(), &'static str> {
        let (call, mut outcome) = (entry.call()?, Ok(()));
        let status = call.reply.status();
        self.successes += usize::from(status.is_success());
        for violation in call.judged_by(checker) {
            // A 413 blames the size, and no site may refuse a valid batch for that.
            if ["status.207", "limits.accepted"].contains(&violation.rule)
                && (status.is_client_error() && status != 413)
            {
                outcome = Err(REFUSED);
            } else if selection.contains(violation.rule) {
                self.keep(Broken { violation, number, entry, call: call.clone(), times: 1 });
            }
        }
        outcome
    }

    fn print_the_gaps(
        &self,
        selection: &Selection,
        unapplied: impl Iterator<Item = &'static Rule>,
    ) {
        let line =
            |label: &str, text: &str| console::print(&format!("{label:<12}{}\n", printable(text)));
        let all = self.calls + self.passed_over.values().sum::<usize>();
        line("Judged", &format!("{} of {}", self.calls, counted(all, "bulk call")));
        for (why, count) in &self.passed_over {
            line("Not judged", &format!("{count}: {why}"));
        }
        for rule in selection.all() {
            if let Some(why) = selection.why_left_out(rule.name()) {
                line("Left out", &format!("{}: {why}", rule.name()));
            }
        }
        let names = Vec::from_iter(unapplied.map(|rule| rule.name().to_owned()));
        if !names.is_empty() {
            let why = "they need a run, or a kind of request that the file does not have";
            line("Not applied", &format!("{}; {why}", counted(names.len(), "rule")));
            wrapped(&names).iter().for_each(|names| line("", names));
        }
    }

    fn keep(&mut self, mut new: Broken<'a>) {
        match self.broken.iter_mut().find(|old| old.violation.title() == new.violation.title()) {
            Some(old) if old.call.request.len() <= new.call.request.len() => old.times += 1,
            Some(old) => {
                new.times += old.times;
                *old = new;
            }
            None => self.broken.push(new),
        }
    }
}
