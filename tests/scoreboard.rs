//! One snapshot of what the harness makes of every fault and variant of the sandbox.
//!
//! It takes minutes, so `.ci/run` asks for it by name. A line that is wrong says so, and stays in the
//! snapshot until it is mended.

use sotion_conformance::report::{Failure, RuleStatus};
use sotion_conformance::{Depth, Report, Suite, Verdict};
use sotion_sandbox::Variant;

use crate::faults::{Row, rows};
use crate::run;
use crate::sweep::each;

/// Most runs that wait do so for a view or a late write, and take no processor time meanwhile.
const AT_ONCE: usize = 12;
/// The order in which concurrent cases end can change what a failure is shrunk to.
const MOST_PLAYS: usize = 10;
const SNAPSHOT: &str = include_str!("snapshots/end_to_end__scoreboard__scoreboard.snap");

#[derive(Debug)]
enum Server {
    Faulty(Row),
    Lawful(&'static str),
}

/// Plays a server again while its failures differ from those in the snapshot. A changed verdict, or
/// a new miss, stands once it has come three times, since a race can be lost by chance.
async fn settled_line(server: &Server) -> String {
    let (mut plays, mut other_verdicts) = (0, 0);
    loop {
        let line = line(server).await;
        let verdict = line.lines().next().unwrap();
        plays += 1;
        other_verdicts += usize::from(SNAPSHOT.lines().all(|stored| stored != verdict));
        let rest = SNAPSHOT.split_once(&format!("\n{line}")).map(|(_, rest)| rest);
        let is_as_stored = rest.is_some_and(|rest| !rest.starts_with(' '));
        if is_as_stored || other_verdicts == 3 || plays == MOST_PLAYS {
            return line;
        }
        eprintln!("played again: {line}");
    }
}

async fn line(server: &Server) -> String {
    let name = match *server {
        Server::Faulty(row) => row.fault,
        Server::Lawful(variant) => variant,
    };
    let configure = |suite: Suite| match *server {
        Server::Faulty(row) if row.depth == Depth::Deep => row.with_its_cases(suite),
        _ => suite,
    };
    let report = run(&[name], |suite| configure(suite).strict(true)).await;
    let is_broken =
        |name| report.rules.iter().any(|it| it.name == name && it.status == RuleStatus::Failed);
    let remark = match *server {
        Server::Faulty(row) if !is_broken(row.rule) => format!(", MISSED {}", row.rule),
        Server::Lawful(_) if report.verdict == Verdict::Violation => ", FALSE ALARM".into(),
        _ => String::new(),
    };
    format!("{name}: {:?}{remark}{}\n", report.verdict, failures(&report))
}

/// Chance decides how far a failure that does not always recur is shrunk, so it has no trigger here.
fn failures(report: &Report) -> String {
    let title = |it: &Failure| if it.minimal { it.title() } else { it.rule.clone() };
    let mut titles = Vec::from_iter(report.failures.iter().map(title));
    titles.sort();
    titles.dedup();
    titles.iter().map(|title| format!("\n    {title}")).collect()
}

#[tokio::test]
#[ignore = "takes minutes; .ci/run plays it"]
async fn scoreboard() {
    let faulty = rows().into_iter().map(Server::Faulty);
    let servers = Vec::from_iter(faulty.chain(Variant::all().map(|it| Server::Lawful(it.name()))));
    let mut lines =
        Vec::from_iter(each(&servers, AT_ONCE, settled_line).await.into_iter().map(|it| it.1));
    lines.sort();
    insta::assert_snapshot!(lines.concat());
}
