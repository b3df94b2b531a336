//! Access groups. A membership is judged only if the group's list and the member read by id agree
//! on it. If they differ, `views.*` reports that.

use uuid::Uuid;

use super::checks::{Breach, Checks, UNREAD, breach};
use super::rule::Rule;
use super::wants;
use crate::case::Group;
use crate::history::{Need, Pair, Record, Row, Timeline, View};

const UNLISTED: &str = "groups.unlisted";
const ROOTS: &[&str] = &["stored.readable", "member.id", "member.email"];

pub const RULES: &[Rule] = &[
    Rule::must("groups.joined")
        .asks("Every created member joins every listed group, and stays in it.")
        .on_lists(joined)
        .cites("Reference: `accessGroupIds` are the groups that every created member joins.")
        .needs(&[Need::CustomGroups, Need::Memberships, Need::Reading])
        .needs_cases(wants::groups)
        .follows(ROOTS),
    Rule::must("groups.scope")
        .asks("Nobody is put in a scope group.")
        .on_views(scope)
        .cites("Reference: scope groups are not allowed.")
        .needs(&[Need::ScopeGroup, Need::Reading])
        .needs_cases(|_, request| {
            request.groups.iter().flatten().any(|group| *group == Group::Scope)
        }),
    Rule::must("groups.foreign")
        .asks("Nobody is put in another site's group.")
        .on_views(foreign)
        .cites("Reference: a key belongs to exactly one site.")
        .needs(&[Need::SecondSite, Need::CustomGroups, Need::ForeignGroup, Need::Reading])
        .needs_cases(|_, request| {
            request.groups.iter().flatten().any(|group| *group == Group::Foreign)
        }),
    Rule::should(UNLISTED)
        .asks("A created member is in none of the run's groups that its request did not list.")
        .on_views(unlisted)
        .cites("Our reading: the reference names no other way for it to join one.")
        .needs(&[Need::Reading, Need::CustomGroups, Need::Memberships])
        .follows(&["stored.", "member.id", "member.email", "groups.joined"]),
];

/// `None` where it cannot be told, or the views differ.
pub fn is_in(timeline: &Timeline<'_>, record: &Record<'_>, group: Uuid) -> Option<bool> {
    match timeline.membership(record, group) {
        [Some(by_list), Some(by_id)] if by_list != by_id => None,
        [by_list, by_id] => by_list.or(by_id),
    }
}

pub fn with_evidence(breach: Breach, record: &Record<'_>, group: Uuid) -> Breach {
    match record.seen_in(View::ById).filter(|row| row.groups().is_some()) {
        Some(row) => breach.in_view(View::ById, Some(row), "accessGroups"),
        None => {
            breach.in_view(View::GroupList(group), record.seen_in(View::GroupList(group)), "email")
        }
    }
}

fn names(pair: Pair<'_>, group: Uuid) -> bool {
    pair.exchange.sent.group_ids.contains(&group)
}

fn joined(timeline: &Timeline<'_>, checks: &mut Checks) {
    // A member that is not on the site at all is reported by `stored.readable`.
    let may_exist =
        |record: &Record<'_>| record.rows().count() > 0 || record.missed_by().count() == 0;
    for (record, pair) in timeline.members().filter(|(record, _)| may_exist(record)) {
        for (index, group) in pair.exchange.sent.groups_to_join().enumerate() {
            let Some(is_in) = is_in(timeline, record, group) else { continue };
            checks.confirmed(record, pair, "not joined", is_in, || {
                let expected = format!("{} to be in listed group {}", pair.label(), index + 1);
                with_evidence(breach(expected, "it is not in that group"), record, group)
            });
        }
    }
}

fn scope(timeline: &Timeline<'_>, checks: &mut Checks) {
    kept_out(timeline, checks, timeline.scope_groups, "a scope group");
}

fn foreign(timeline: &Timeline<'_>, checks: &mut Checks) {
    let groups = timeline.groups().into_iter().filter(|(group, _)| *group == Group::Foreign);
    kept_out(
        timeline,
        checks,
        &Vec::from_iter(groups.map(|(_, id)| (id, 0))),
        "another site's group",
    );
}

/// One view is enough here: the others may well hide what should not be there. Each group comes
/// with the number of members that it had before the run.
fn kept_out(timeline: &Timeline<'_>, checks: &mut Checks, groups: &[(Uuid, u64)], kind: &str) {
    for (record, (group, before)) in
        timeline.records.iter().flat_map(|record| groups.iter().map(move |group| (record, *group)))
    {
        let asking = record.mentions.iter().copied().find(|pair| names(*pair, group));
        let is_in = timeline.membership(record, group).into_iter().max().flatten();
        let is_absent = record.rows().count() == 0 && record.missed_by().count() > 0;
        let pair = asking.unwrap_or(record.mentions[0]);
        if is_in == Some(true) || (asking.is_some() && (is_in.is_some() || is_absent)) {
            checks.item(pair, is_in != Some(true), || {
                with_evidence(
                    breach(format!("{} not to be in {kind}", pair.label()), "it is in one"),
                    record,
                    group,
                )
            });
        }
        if let Some(pair) = record.creation().filter(|pair| names(*pair, group))
            && let Some(count) = timeline.member_count(group)
            && is_in != Some(true)
        {
            checks.item(pair, count.as_u64().is_none_or(|count| count <= before), || {
                let actual = format!("its memberCount has risen from {before} to {count}");
                breach(format!("{} not to be in {kind}", pair.label()), actual)
                    .in_member_count(group, count)
            });
        }
        // The group's list may hide the member. So it is also read by id, if it was the only item
        // of a request that named the group.
        let is_its_point =
            |pair: Pair<'_>| names(pair, group) && pair.exchange.sent.items.len() == 1;
        if record.creation().is_some_and(is_its_point) && !record.is_confirmed {
            checks.doubt(record, pair, UNREAD);
        }
    }
}

fn unlisted(timeline: &Timeline<'_>, checks: &mut Checks) {
    let named = timeline.groups();
    for (record, pair) in timeline.members().filter(|(record, _)| record.rows().count() > 0) {
        let on_its_page = record.seen_in(View::ById).into_iter().flat_map(Row::groups_of_runs);
        let is_forbidden = |id: &Uuid| {
            timeline.scope_groups.iter().any(|(scope, _)| scope == id)
                || named.contains(&(Group::Foreign, *id))
        };
        let mut groups =
            named.iter().map(|(_, id)| *id).chain(on_its_page).filter(|id| !is_forbidden(id));
        let has_its_page = record.seen_in(View::ById).and_then(Row::groups).is_some();
        if !has_its_page && groups.clone().all(|id| is_in(timeline, record, id).is_none()) {
            continue;
        }
        let stray = groups.find(|id| {
            is_in(timeline, record, *id) == Some(true)
                && !record.mentions.iter().any(|pair| names(*pair, *id))
        });
        checks.confirmed(record, pair, "unlisted group", stray.is_none(), || {
            let expected = format!("{} to be in the listed groups only", pair.label());
            let group = stray.unwrap_or_default();
            let found = breach(expected, format!("it is also in the group {group}"))
                .needing_another_group_if(record.modelled_groups().all(|(own, _)| own != group));
            with_evidence(found, record, group)
        });
    }
}

/// For `stored.unchanged`: a conflict does not add the member to the request's groups.
pub fn unchanged(timeline: &Timeline<'_>, checks: &mut Checks) {
    for record in timeline.records.iter().filter(|record| !record.is_turned_down()) {
        let may_have_joined = |group| record.creations().any(|pair| names(pair, group));
        let is_known = record.creations().count() == 1 || record.item().prior.is_member();
        for pair in record.failures().filter(|_| is_known && !record.is_freed && !record.is_edited)
        {
            for group in pair.exchange.sent.custom_groups().filter(|group| !may_have_joined(*group))
            {
                let Some(is_in) = is_in(timeline, record, group) else { continue };
                checks.confirmed(record, pair, "joined by conflict", !is_in, || {
                    let expected = format!("the groups of {} to stay as they were", pair.label());
                    // No read came in between, so it may have joined when it was created.
                    let found =
                        breach(expected, "it joined the request's group").looking_like(UNLISTED);
                    with_evidence(found.about("groups"), record, group)
                });
            }
        }
    }
}
