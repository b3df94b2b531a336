//! Puts a list's open questions to the user, or names them all where there is no terminal.

use std::path::Path;

use anyhow::{Result, bail};

use crate::console::{self, Terminal};
use crate::load::{ListFile, Loaded};
use crate::mapping::{Mapping, Question};
use crate::progress::Progress;
use crate::text::{counted, shell_flag};

/// Reads the list with a mapping that leaves nothing open. It gives `None` if the user gives up.
pub fn settle(
    file: &mut ListFile<'_>,
    mut mapping: Mapping,
    save_as: Option<&Path>,
    mut terminal: Option<Terminal>,
) -> Result<Option<Loaded>> {
    let mut answered = Vec::new();
    // An answer can settle later questions or change their counts, so the list is read anew.
    let loaded = loop {
        let progress = Progress::start("Reading the list");
        let loaded = file.load(&mapping)?;
        drop(progress);
        let Some(question) = loaded.questions.first() else { break loaded };
        let Some(terminal) = &mut terminal else {
            name_all(&loaded.questions);
            bail!(
                "{} open. Nothing was written to the site. Add the flags that answer, or run the \
                 command at a terminal; --save-mapping FILE keeps the answers for --mapping FILE",
                match loaded.questions.len() {
                    1 => "1 question is".to_owned(),
                    count => counted(count, "question") + " are",
                }
            );
        };
        let (number, total) = (answered.len() + 1, answered.len() + loaded.questions.len());
        terminal.show(&lines(&format!("Question {number} of {total}."), question, true));
        let Some(choice) = terminal.choose(question.answers.len()) else { return Ok(None) };
        mapping.add(question.answers[choice].mapping()?);
        answered.push(question.answers[choice].as_typed());
    };
    if let Some(path) = save_as {
        loaded.mapping.save(path)?;
    } else if let Some(terminal) = terminal.as_mut().filter(|_| !answered.is_empty()) {
        terminal.show(&["", &format!("Your answers, as flags: {}", answered.join(" "))]);
        offer_to_save(terminal, &loaded.mapping);
    }
    Ok(Some(loaded))
}

fn offer_to_save(terminal: &mut Terminal, mapping: &Mapping) {
    let prompt = "To keep them for the next list, type a file name (Enter skips this):";
    while let Some(name) = terminal.ask(prompt).filter(|name| !name.is_empty()) {
        match mapping.save(Path::new(&name)) {
            Ok(()) => {
                let flag = shell_flag("--mapping", &name);
                return terminal.show(&[&format!("Saved. Next time, pass {flag}"), ""]);
            }
            Err(error) => terminal.show(&[format!("error: {error:#}")]),
        }
    }
}

fn name_all(questions: &[Question]) {
    for (number, question) in (1..).zip(questions) {
        lines(&format!("Question {number}."), question, false)
            .iter()
            .for_each(|it| console::warn(it));
    }
    let suggested = Vec::from_iter(questions.iter().map(|question| question.answers[0].as_typed()));
    console::warn("");
    console::warn(&format!("The suggested answers together: {}", suggested.join(" ")));
}

fn lines(title: &str, question: &Question, is_numbered: bool) -> Vec<String> {
    let mut lines = vec![String::new(), format!("{title} {}", question.text)];
    lines.extend(question.samples.iter().map(|sample| format!("      {sample}")));
    for (number, answer) in (1..).zip(&question.answers) {
        let text = answer.text.clone() + if number == 1 { " (suggested)" } else { "" };
        lines.push(if is_numbered {
            format!("  {number}) {text}")
        } else {
            format!("  {text}: {}", answer.as_typed())
        });
    }
    lines
}
