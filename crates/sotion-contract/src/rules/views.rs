//! The ways to read a member or a group. A view is at fault if it disagrees with the reply while
//! another view agrees.

use super::checks::{Checks, breach, too_high_if};
use super::compare::disagreements;
use super::rule::Rule;
use super::wants;
use crate::history::{Field, Listing, Need, Pair, Record, Timeline, View};
use crate::text::{contrasted, counted, shown};

const SOURCE: &str = "Our reading: every operation shows the same members.";
const ROOTS: &[&str] = &["stored.", "member.", "unique.", "groups.", "shape.schema"];

pub const RULES: &[Rule] = &[
    Rule::should("views.by-id")
        .asks("A member read by its id, with its groups, agrees with the reply.")
        .on_views(|timeline, checks| agrees(timeline, checks, Blamed::ById))
        .cites(SOURCE)
        .needs(&[Need::ById, Need::Reading])
        .follows(ROOTS),
    Rule::should("views.by-email")
        .asks("A member read by `email` agrees with the reply, also after an earlier miss.")
        .on_views(|timeline, checks| agrees(timeline, checks, Blamed::ByEmail))
        .cites(SOURCE)
        .needs(&[Need::Listing, Need::Filters])
        .follows(ROOTS),
    Rule::should("views.search")
        .asks("A list of members, with or without filters, agrees with the reply, also after an earlier miss.")
        .on_views(|timeline, checks| agrees(timeline, checks, Blamed::Search))
        .cites(SOURCE)
        .needs(&[Need::Listing, Need::Filters])
        .follows(ROOTS),
    Rule::should("views.group-list")
        .asks("A group's list of members agrees with the reply.")
        .on_views(|timeline, checks| agrees(timeline, checks, Blamed::GroupList))
        .cites(SOURCE)
        .needs(&[Need::CustomGroups, Need::Memberships])
        .needs_cases(wants::groups)
        .follows(ROOTS),
    Rule::should("views.member-count")
        .asks("A group's `memberCount` is the number of its members.")
        .on_views(member_count)
        .cites("Reference: `memberCount` counts the group's members.")
        .needs(&[Need::CustomGroups, Need::Memberships])
        .needs_cases(wants::groups)
        .follows(ROOTS),
    Rule::should("views.paging")
        .asks("The pages of a list give each row once.")
        .on_views(paging)
        .cites("Reference: `nextCursor` leads to the next page.")
        .idle_if("no list of the run's members had a second page, which takes over 100 of them")
        .needs(&[Need::Listing])
        .needs_cases(|_, request| {
            request.items.iter().filter(|item| item.who.is_fresh()).count() > 100
        })
        .follows(ROOTS),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Blamed {
    ById,
    ByEmail,
    Search,
    GroupList,
    Paging,
}

impl Blamed {
    fn of(view: View) -> Self {
        match view {
            View::ById => Self::ById,
            View::ByEmail => Self::ByEmail,
            View::Search | View::NarrowSearch | View::ByName | View::Filtered | View::Newest => {
                Self::Search
            }
            View::GroupList(_) | View::MemberCount(_) => Self::GroupList,
        }
    }

    /// A list of several pages may have lost the row between them, unless a search for it alone
    /// misses it too.
    fn for_missing(timeline: &Timeline<'_>, record: &Record<'_>, view: View) -> Self {
        let is_paged = timeline.list(record.site, view).is_some_and(Listing::is_paged);
        let is_unfindable =
            view == View::Search && record.missed_by().any(|view| view == View::NarrowSearch);
        if is_paged && !is_unfindable { Self::Paging } else { Self::of(view) }
    }
}

fn agrees(timeline: &Timeline<'_>, checks: &mut Checks, blamed: Blamed) {
    let fields = [&Field::CORE[..], &Field::OTHERS].concat();
    for (record, pair) in timeline.members() {
        is_shown(timeline, checks, record, pair, blamed);
        is_answered(timeline, checks, record, pair, blamed);
        if let Some(stray) = record
            .sightings
            .iter()
            .find_map(|seen| seen.stray)
            .filter(|_| blamed == Blamed::ByEmail)
        {
            checks.item(pair, false, || {
                breach(
                    format!("only the member of {}", pair.label()),
                    format!("also {}", shown(stray.json.get("email"))),
                )
                .about("inexact")
                .in_view(View::ByEmail, Some(stray), "email")
            });
        }
        checks.passed_if(record.rows().any(|(view, _)| Blamed::of(view) == blamed));
        for found in disagreements(record, pair, &fields).filter(|found| found.is_contradicted) {
            let Some((view, row)) =
                found.wrong.iter().find(|(view, _)| Blamed::of(*view) == blamed)
            else {
                continue;
            };
            checks.item(pair, false, || {
                let [expected, actual] =
                    contrasted(&found.expected, row.json.get(found.field.name()));
                breach(
                    format!(
                        "{} {expected} for {}, as another view has it",
                        found.field.name(),
                        pair.label()
                    ),
                    actual,
                )
                .about(found.field.name())
                .in_view(*view, Some(row), found.field.name())
            });
            break;
        }
    }
    for record in timeline
        .records
        .iter()
        .filter(|record| record.is_turned_down() && record.missed_by().count() > 0)
    {
        let Some((view, row)) = record.rows().find(|(view, _)| Blamed::of(*view) == blamed) else {
            continue;
        };
        checks.confirmed(record, record.mentions[0], "phantom", false, || {
            breach(
                format!("no member for {:?}, as another view has it", record.address()),
                "it shows one",
            )
            .about("phantom")
            .in_view(view, Some(row), "email")
        });
    }
}

/// Finds a read that fails for a member that another view shows.
fn is_answered<'a>(
    timeline: &Timeline<'a>,
    checks: &mut Checks,
    record: &Record<'a>,
    pair: Pair<'a>,
    blamed: Blamed,
) {
    let failed = timeline.failed_reads(record, pair).find(|(view, _)| Blamed::of(*view) == blamed);
    let Some(((view, reply), (other, _))) = failed.zip(record.rows().next()) else { return };
    checks.item(pair, false, || {
        breach(to_show(view, pair, other), reply).about("no answer").in_failed_read(view, reply)
    });
}

/// Finds a member, or a membership, that one view lacks and another has.
fn is_shown(
    timeline: &Timeline<'_>,
    checks: &mut Checks,
    record: &Record<'_>,
    pair: Pair<'_>,
    blamed: Blamed,
) {
    let Some((other, _)) =
        record.rows().find(|(_, row)| record.id().is_none_or(|id| row.id == Some(id)))
    else {
        return;
    };
    let by_id = record.seen_in(View::ById);
    let mut missed: Vec<_> = record.missed_by().collect();
    for group in pair.exchange.sent.groups_to_join() {
        match timeline.membership(record, group) {
            [Some(false), Some(true)] => missed.push(View::GroupList(group)),
            [Some(true), Some(false)] if blamed == Blamed::ById => checks.item(pair, false, || {
                breach(
                    format!("the group that lists {}", pair.label()),
                    shown(by_id.and_then(|row| row.json.get("accessGroups"))),
                )
                .about("accessGroups")
                .in_view(View::ById, by_id, "accessGroups")
            }),
            _ => {}
        }
    }
    if let Some(view) =
        missed.into_iter().find(|view| Blamed::for_missing(timeline, record, *view) == blamed)
    {
        checks.confirmed(record, pair, "not shown", false, || {
            let pages = timeline.list(record.site, view).map(|listing| {
                let end = if listing.is_broken { ", after which the list breaks off" } else { "" };
                format!(
                    " in {} on {}{end}",
                    counted(listing.rows.len(), "row"),
                    counted(listing.pages, "page")
                )
            });
            let other = if matches!(view, View::GroupList(_)) { View::ById } else { other };
            let expected = to_show(view, pair, other);
            let by = if view == View::ByName { " when it is searched for by its name" } else { "" };
            breach(expected, format!("it is missing{by}{}", pages.unwrap_or_default()))
                .about("missing")
                .manner(if view == View::Filtered { "filtered" } else { "" })
                .in_view(view, None, "")
        });
    }
}

fn to_show(view: View, pair: Pair<'_>, other: View) -> String {
    let other = if other.call() == view.call() { "another search" } else { other.call() };
    format!("{} to show {}, as {other} does", view.call(), pair.label())
}

fn paging(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, pair) in timeline.members() {
        is_shown(timeline, checks, record, pair, Blamed::Paging);
        for (_, view, listing) in timeline.lists().filter(|(.., listing)| listing.pages > 1) {
            let times = listing.with_id(record.id()).count();
            if times > 0 {
                checks.item(pair, times == 1, || {
                    breach(
                        format!("{} to give {} once", view.call(), pair.label()),
                        format!("it gives it {times} times"),
                    )
                    .about("repeated")
                    .signed("views.paging", "missing")
                    .in_view(view, listing.with_id(record.id()).last(), "id")
                });
            }
        }
    }
}

/// Compares `memberCount` with the group's list. If they differ, that list has to have every expected
/// member, since a wrong one proves nothing about the count.
fn member_count(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (_, group) in timeline.groups().into_iter().filter(|(group, _)| group.is_custom()) {
        let joins = |pair: &Pair<'_>| pair.exchange.sent.groups_to_join().any(|id| id == group);
        // Any request for the group may be at fault. The plainest is chosen, so that the finding is
        // not filed under `input.spelling`.
        let mentions = timeline.records.iter().flat_map(|record| record.mentions.iter().copied());
        let Some(pair) =
            mentions.filter(joins).min_by_key(|pair| pair.exchange.sent.request.spellings.len())
        else {
            continue;
        };
        let listing = timeline.list(pair.exchange.sent.site(), View::GroupList(group));
        let (Some(listing), Some(count)) = (listing, timeline.member_count(group)) else {
            continue;
        };
        let mut due = timeline.members().filter(|(_, pair)| joins(pair));
        if listing.is_conclusive
            && !listing.is_broken
            && (*count == listing.members()
                || due.all(|(record, _)| record.seen_in(View::GroupList(group)).is_some()))
        {
            checks.item(pair, *count == listing.members(), || {
                breach(
                    format!("memberCount {}, as the group's list has it", listing.members()),
                    shown(Some(count)),
                )
                .in_member_count(group, count)
                .manner(too_high_if(count.as_u64() > Some(listing.members() as u64)))
            });
        }
    }
}
