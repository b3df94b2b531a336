//! Collects what leaves rows open, and makes one question of each value.

use foldhash::{HashMap, HashSet};

use crate::columns::Table;
use crate::limits;
use crate::list::{Kind, List};
use crate::mapping::{ANY, Answer, BEFORE_TODAY, Question};
use crate::text::{counted, number, quoted, short};
use crate::vocabulary::{self, ColumnKind, yes_or_no};

const SAMPLES: usize = 3;

/// Why a row may be open. The questions come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Doubt {
    Hidden,
    /// It is open only if another row would let the same person in.
    Denied,
    Lapsed,
    Unclear,
    UnknownPayment,
    /// It is open only if another row says that the same person pays.
    Free,
}

/// A value that counts against a row, in the form in which a flag would match it.
pub struct Mark {
    pub column: usize,
    pub value: String,
}

impl Mark {
    pub fn reason(&self, table: &Table) -> String {
        let label = table.short_label(self.column);
        match self.value.as_str() {
            ANY => format!("{label} is filled in"),
            BEFORE_TODAY => format!("{label} is in the past"),
            "" => format!("{label} is empty"),
            value => format!("{label} is {}", quoted(value)),
        }
    }
}

/// For each doubt and value, the positions of its rows in the list. Spellings that differ only in
/// case are answered by one flag, so the first stands for all.
#[derive(Default)]
pub struct Doubts(HashMap<(Doubt, usize, String), (Mark, Vec<u32>)>);

impl Doubts {
    pub fn add(&mut self, doubt: Doubt, mark: Mark, at: usize) {
        let key = (doubt, mark.column, mark.value.to_lowercase());
        self.0.entry(key).or_insert((mark, Vec::new())).1.push(at as u32);
    }

    pub fn questions(self, table: &Table, list: &List) -> Vec<Question> {
        let entries = list.entries();
        let member_of = |at: &u32| {
            list.find(list.email(*at as usize)).filter(|it| entries[*it].kind == Kind::Member)
        };
        let repeated: HashSet<_> = (entries.iter())
            .filter_map(|it| {
                if let Kind::Repeat { first, .. } = it.kind { Some(first as usize) } else { None }
            })
            .collect();
        // A payment that is unknown may turn out to conflict with a free row.
        let unknown = self.0.iter().filter(|(key, _)| key.0 == Doubt::UnknownPayment);
        let may_pay: HashSet<_> = unknown.flat_map(|(_, it)| &it.1).filter_map(member_of).collect();
        let mut open = Vec::new();
        for ((doubt, ..), (mark, mut rows)) in self.0 {
            let is_paid =
                |member: usize| entries[member].paid == Some(true) || may_pay.contains(&member);
            rows.retain(|at| member_of(at).is_some_and(|it| doubt != Doubt::Free || is_paid(it)));
            if !rows.is_empty() {
                open.push((doubt, mark, rows));
            }
        }
        open.sort_unstable_by_key(|(doubt, mark, rows)| (*doubt, mark.column, rows[0]));
        let question = |(doubt, mark, rows): (Doubt, Mark, Vec<u32>)| {
            let others = rows.iter().filter_map(member_of).filter(|it| repeated.contains(it));
            let (text, answers) = wording(table, doubt, &mark, rows.len(), others.count());
            let samples = rows.iter().take(SAMPLES).map(|at| sample(list, *at as usize)).collect();
            Question { text, samples, answers }
        };
        open.into_iter().take(limits::QUESTIONS).map(question).collect()
    }
}

fn sample(list: &List, at: usize) -> String {
    let (line, email, name) = (list.entries()[at].line, list.email(at), list.name(at));
    format!("line {line}  {email}  {}", short(name)).trim_end().to_owned()
}

/// `others` counts the rows whose address is in another row too.
fn wording(
    table: &Table,
    doubt: Doubt,
    mark: &Mark,
    rows: usize,
    others: usize,
) -> (String, Vec<Answer>) {
    let (column, value) = (table.in_flag(mark.column), mark.value.as_str());
    let answer = |text: &str, flag| Answer::new(text).flag(flag, format!("{column}={value}"));
    let deny = || answer("leave these people out", "--deny");
    let skip = || answer("leave out only these rows, and go by people's other rows", "--skip");
    let unpaid = || answer("let these people in, as not paid", "--unpaid");
    let (question, mut answers) = match doubt {
        Doubt::Hidden => {
            let text = format!("The workbook hides {}. Do they get in?", counted(rows, "row"));
            let out = Answer::new("leave them out").switch("--skip-hidden");
            return (text, vec![out, Answer::new("let them in").switch("--include-hidden")]);
        }
        Doubt::Denied => {
            ("Other rows would let the same people in. Which count?", vec![deny(), skip()])
        }
        Doubt::Lapsed => (
            "Their access has lapsed, and even an unpaid member can open private pages. Do they \
             get in?",
            vec![deny(), unpaid()],
        ),
        Doubt::Unclear => {
            let mut answers = vec![deny(), answer("let them in", "--include")];
            // A list in which nobody may enter would not be imported at all.
            if rows == table.rows {
                answers.reverse();
            }
            ("That may or may not deny access. Do they get in?", answers)
        }
        Doubt::UnknownPayment => {
            let paid = Answer::new("they pay").flag("--paid-value", value);
            ("Do they pay?", vec![paid, Answer::new("they do not").flag("--free-value", value)])
        }
        Doubt::Free => (
            "Other rows may say that the same people pay. Which count?",
            vec![unpaid(), answer("mark them as paid", "--include")],
        ),
    };
    let mut found = format!("{} in {}", mark.reason(table), counted(rows, "row"));
    if matches!(doubt, Doubt::Lapsed | Doubt::Unclear) {
        if others > 0 {
            found += &format!(", {} of them for someone who has other rows too", number(others));
            answers.push(skip());
        }
        if others > 0 && doubt == Doubt::Lapsed {
            answers.push(answer("let them in, as paid if another row says so", "--include"));
        }
        answers.push(ignore(table, mark.column));
    }
    (format!("{found}. {question}"), answers)
}

fn ignore(table: &Table, column: usize) -> Answer {
    let text = format!("{} does not decide who gets in", table.short_label(column));
    Answer::new(text).flag("--ignore-column", table.in_flag(column))
}

/// Asks about a yes/no column whose header is not known.
pub fn about_yes_no(table: &Table, list: &List, column: usize, may_be_paid: bool) -> Question {
    let name = table.in_flag(column);
    let mut answers = vec![
        ignore(table, column),
        table.only_yes(column, Answer::new("only those with a yes get in")),
        Answer::new("those with a yes stay out").flag("--deny", format!("{name}=yes")),
    ];
    match vocabulary::guessed_kind(table.name(column), true) {
        Some(ColumnKind::NoMeans(_)) => answers.swap(0, 1),
        Some(_) => answers.swap(0, 2),
        None => {}
    }
    if may_be_paid {
        answers.push(Answer::new("those with a yes pay").flag("--paid-column", name));
    }
    let yes = table.count(column, |cell| yes_or_no(cell) == Some(true));
    let samples = table.tally(column).into_iter().take(SAMPLES).filter_map(|(cell, value)| {
        let at = list.entries().iter().position(|entry| entry.line == value.first_line)?;
        Some(format!("{}: {}", sample(list, at), quoted(cell)))
    });
    let (label, rows) = (table.short_label(column), counted(table.rows, "row"));
    let text = format!("{label} says yes in {} of {rows}. What does that mean?", number(yes));
    Question { text, samples: samples.collect(), answers }
}
