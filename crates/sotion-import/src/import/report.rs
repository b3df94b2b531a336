//! What is shown before and after an import, as lines of text.

use sotion_client::{Client, MAX_BATCH_SIZE, raw};

use super::send::Work;
use super::survey::Survey;
use crate::args::Command;
use crate::groups::Groups;
use crate::journal::ImportId;
use crate::list::{Kind, List};
use crate::load::Loaded;
use crate::outcomes::{Outcome, Outcomes};
use crate::progress::{expected_time, rough};
use crate::site::Site;
use crate::text::{counted, fact, number, quoted, section, short, some_of};

const SAMPLE_ROWS: usize = 3;

pub struct Report<'a> {
    pub command: &'a Command,
    pub loaded: &'a Loaded,
    pub survey: &'a Survey,
    pub work: &'a Work,
}

impl Report<'_> {
    /// How often the import triggers each webhook event.
    pub fn events(&self, outcomes: &Outcomes<'_>, groups: &Groups) -> [(&'static str, usize); 4] {
        let list = outcomes.list;
        let groups_of = |at: usize| groups.of(list, list.entries()[at].groups).len();
        let joins = outcomes.with(Outcome::New).map(groups_of).sum::<usize>();
        [
            ("member.created", outcomes.count(Outcome::New)),
            ("member.updated", self.edits()),
            ("access-group.created", self.new_groups(groups)),
            ("access-group.member.added", joins + self.joins()),
        ]
    }

    /// The fewest bulk calls that can carry the work.
    pub fn bulk_calls(&self) -> usize {
        self.work.fewest_calls(self.command.server.batch_size.map_or(MAX_BATCH_SIZE, usize::from))
    }

    pub fn other_requests(&self, groups: &Groups) -> usize {
        self.edits() + self.joins() + self.new_groups(groups)
    }

    fn edits(&self) -> usize {
        if self.command.update { self.survey.with(|it| it.is_edited).count() } else { 0 }
    }

    /// How often an existing member is added to a group.
    fn joins(&self) -> usize {
        if self.command.update { self.survey.joins() } else { 0 }
    }

    fn new_groups(&self, groups: &Groups) -> usize {
        (0..groups.all.len()).filter(|position| self.creates(groups, *position)).count()
    }

    fn creates(&self, groups: &Groups, position: usize) -> bool {
        groups.all[position].id().is_none() && self.work.needs_group(position)
    }

    pub fn plan(
        &self,
        site: &Site,
        groups: &Groups,
        outcomes: &Outcomes<'_>,
        webhooks: Vec<String>,
        continued: Option<ImportId>,
    ) -> Vec<String> {
        let mut lines = vec![fact("Site", &site.description)];
        lines.extend(self.loaded.description.iter().map(|(label, text)| fact(label, text)));
        if !groups.all.is_empty() {
            let label = |position: usize| {
                let is_new = self.creates(groups, position);
                quoted(&groups.all[position].name) + if is_new { " (to be created)" } else { "" }
            };
            lines.push(fact("Groups", &some_of((0..groups.all.len()).map(label))));
        }
        lines.extend(
            continued
                .map(|id| fact("Import", &format!("continues {id}, which had the same members"))),
        );
        lines.extend(sample(outcomes.list));
        lines.extend(self.rows_to_look_at(outcomes));
        lines.push(String::new());
        lines.push(counts(outcomes, &[Outcome::New, Outcome::Existing, Outcome::Invalid]));
        lines.extend(self.stakes(outcomes));
        lines.extend(left_out(outcomes, self.survey));
        if self.command.dry_run {
            lines.extend(self.outside_groups("would be left"));
        }
        lines.extend(webhooks);
        if !self.work.is_empty() {
            lines.extend(self.time(&site.client, groups, outcomes.count(Outcome::New)));
        }
        lines
    }

    fn rows_to_look_at(&self, outcomes: &Outcomes<'_>) -> Vec<String> {
        let entries = outcomes.list.entries();
        let disagrees =
            |at: &usize| matches!(entries[*at].kind, Kind::Repeat { other_name: true, .. });
        let mut sections = vec![
            listed("Left out", outcomes, outcomes.with(Outcome::Denied)),
            listed("Blocked on the site", outcomes, outcomes.with(Outcome::Blocked)),
            listed("Invalid rows", outcomes, outcomes.with(Outcome::Invalid)),
            listed(
                "Repeated addresses whose names disagree",
                outcomes,
                (0..entries.len()).filter(disagrees),
            ),
        ];
        if self.command.update {
            sections.push(listed("To be renamed", outcomes, self.survey.with(|it| it.is_renamed)));
            sections.push(listed(
                "Losing the paid flag",
                outcomes,
                self.survey.with(|it| it.loses_paid),
            ));
        }
        sections.concat()
    }

    fn stakes(&self, outcomes: &Outcomes<'_>) -> Vec<String> {
        let mut lines = Vec::new();
        let is_paid = |at: &usize| outcomes.list.entries()[*at].paid == Some(true);
        if let new @ 1.. = outcomes.count(Outcome::New) {
            let paid = outcomes.with(Outcome::New).filter(is_paid).count();
            lines.push(format!("New members: {} paid, {} free.", number(paid), number(new - paid)));
        }
        if let differing @ 1.. = self.survey.differing().count() {
            let members = counted(differing, "existing member");
            let count = |is_wanted| number(self.survey.with(is_wanted).count());
            lines.push(if self.command.update {
                format!(
                    "{members} will be updated: {} renamed, {} losing paid, {} becoming paid, {} \
                     joining groups.",
                    count(|it| it.is_renamed),
                    count(|it| it.loses_paid),
                    count(|it| it.gains_paid),
                    count(|it| it.joins > 0)
                )
            } else {
                format!("{members} will be left unchanged, though --update would change them.")
            });
        }
        lines
    }

    fn time(&self, client: &Client, groups: &Groups, new_members: usize) -> [String; 2] {
        let (calls, others) = (self.bulk_calls(), self.other_requests(groups));
        let mut requests = counted(calls, "bulk call");
        if others > 0 {
            requests += &format!(" and {}", counted(others, "other request"));
        }
        let [estimate, mut caveat] =
            expected_time(client, calls + others, self.work.rows().count(), &requests);
        if new_members > 0 {
            caveat += &format!(
                " A slow site may need {} more.",
                rough(raw::pace(client).longest_time(new_members))
            );
        }
        [estimate, caveat]
    }

    pub fn summary(&self, outcomes: &Outcomes<'_>) -> Vec<String> {
        // The plan has listed the invalid rows, and one error explains all that were not sent.
        let failures = (0..outcomes.list.entries().len()).filter(|at| {
            matches!(
                outcomes.outcome(*at),
                Outcome::Failed | Outcome::NotUpdated | Outcome::Uncertain
            )
        });
        let mut lines = listed("Rows that did not go in as asked", outcomes, failures);
        lines.push(String::new());
        lines.push(counts(outcomes, &[Outcome::Created, Outcome::Existing]));
        if let unclear @ 1.. = outcomes.count(Outcome::CreatedOrExisting) {
            lines.push(format!(
                "A reply was lost, so for {} it is unknown whether this import created the member. \
                 They are members now, and --undo will ask about them.",
                counted(unclear, "row")
            ));
        }
        lines.extend(self.outside_groups("left"));
        lines
    }

    fn outside_groups(&self, verb: &str) -> Option<String> {
        let outside = self.survey.with(|difference| difference.joins > 0).count();
        (!self.command.update && outside > 0).then(|| {
            let members = counted(outside, "existing member");
            format!("{members} {verb} outside the groups; --update adds them.")
        })
    }
}

fn left_out(outcomes: &Outcomes<'_>, survey: &Survey) -> Vec<String> {
    let facts = [
        (
            outcomes.count(Outcome::Denied),
            "row",
            "left out as denied; --include COLUMN=VALUE overrules what the list says.",
        ),
        (
            survey.denied_members,
            "member",
            "with access to the site among those left out. An import removes nobody; block them on the site.",
        ),
        (outcomes.count(Outcome::Skipped), "row", "left out by --only, --skip or --skip-hidden."),
        (
            outcomes.count(Outcome::Blocked),
            "member",
            "blocked on the site. They cannot enter until they are unblocked there.",
        ),
    ];
    let facts = facts.into_iter().filter(|(count, ..)| *count > 0);
    facts.map(|(count, noun, rest)| format!("{} {rest}", counted(count, noun))).collect()
}

fn counts(outcomes: &Outcomes<'_>, always: &[Outcome]) -> String {
    let parts = Outcome::ALL.into_iter().filter_map(|outcome| {
        let count = outcomes.count(outcome);
        (count > 0 || always.contains(&outcome))
            .then(|| format!("{} {}", number(count), outcome.name().replace('_', " ")))
    });
    let rows = counted(outcomes.list.entries().len(), "row");
    format!("{rows}: {}.", parts.collect::<Vec<_>>().join(", "))
}

/// The first members, one with accents and one who pays. They let the user check the encoding and
/// the paid column.
fn sample(list: &List) -> Vec<String> {
    let mut shown: Vec<_> = list.members().take(SAMPLE_ROWS).collect();
    shown.extend(list.members().find(|at| !list.name(*at).is_ascii()));
    shown.extend(list.members().find(|at| list.entries()[*at].paid == Some(true)));
    shown.sort_unstable();
    shown.dedup();
    if shown.is_empty() {
        return Vec::new();
    }
    let mut rows = vec![["Line", "Address", "Paid", "Name"].map(str::to_owned)];
    rows.extend(shown.into_iter().map(|at| {
        let line = list.entries()[at].line.to_string();
        [&line, list.email(at), list.paid_text(at), list.name(at)].map(short)
    }));
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let (lines, emails) = (width(0).unwrap_or(0), width(1).unwrap_or(0));
    let text = |[line, email, paid, name]: &[String; 4]| {
        format!("  {line:>lines$}  {email:<emails$}  {paid:<4}  {name}").trim_end().to_owned()
    };
    [String::new()].into_iter().chain(rows.iter().map(text)).collect()
}

fn listed(title: &str, outcomes: &Outcomes<'_>, rows: impl Iterator<Item = usize>) -> Vec<String> {
    let list = outcomes.list;
    let lines = rows.map(|at| {
        let who = if list.email(at).is_empty() { list.name(at) } else { list.email(at) };
        format!("line {} {}: {}", list.entries()[at].line, quoted(who), outcomes.reason(at))
    });
    section(title, lines, 10, "--results lists them all")
}
