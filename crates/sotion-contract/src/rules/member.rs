//! The member in a created result.

use std::time::UNIX_EPOCH;

use chrono::{DateTime, TimeDelta};
use serde_json::{Value, json};

use super::checks::{Breach, Checks, breach, too_high_if};
use super::rule::Rule;
use crate::case::Oddity;
use crate::history::{
    Pair, Round, Timeline, is_lawful_email, is_lawful_name, is_lawful_paid, seconds_of,
};
use crate::text::{contrasted, shown};

/// How far a timestamp may be from the time that it stands for, in seconds.
pub const LEEWAY: u64 = 300;

pub const RULES: &[Rule] = &[
    Rule::must("member.email")
        .asks("A member's address is that of its own result, in lower case and otherwise whole.")
        .on_replies(email)
        .cites("Reference: the address is stored in lower case."),
    Rule::must("member.id")
        .asks("No other address has had a created member's id.")
        .on_replies(id)
        .cites("Reference: a member's id is unique.")
        .follows(&["member.email", "unique.repeat"]),
    Rule::must("member.name")
        .asks("`displayName` is as sent, and null when it was absent or null.")
        .on_replies(name)
        .cites("Reference: null when it is not set. Our reading: kept whatever its characters.")
        .follows(&["member.email"]),
    Rule::must("member.paid")
        .asks("`paid` is as sent, and false when it was absent.")
        .on_replies(paid)
        .cites("Reference: `paid` is optional, and false by default.")
        .follows(&["member.email"]),
    Rule::must("member.timestamps")
        .asks("A new member's timestamps lie within five minutes of the reply's date.")
        .on_replies(timestamps)
        .cites("Reference: they are the times of the record. Our reading: the five minutes.")
        .idle_if("no reply had both a Date header and a member with a valid timestamp"),
    Rule::should("member.time-order")
        .asks("A member's `updatedAt` is not before its `createdAt`.")
        .on_replies(time_order_in_replies)
        .on_lists(time_order_in_views)
        .cites("Our reading: a record cannot change before it is made.")
        .idle_if("no member had both a `createdAt` and an `updatedAt`")
        .follows(&["member.timestamps", "shape.schema"]),
    Rule::should("member.initial-state")
        .asks("A new member is `active`, is not verified, and has never logged in.")
        .on_replies(initial_state)
        .cites("Our reading: the reference says so of the call that creates one member."),
    Rule::should("member.fields")
        .asks("A member has every documented field.")
        .on_replies(fields)
        .cites("Our reading: the reference lists them, and marks none as required.")
        .follows(&["member.name", "member.paid", "shape.schema"]),
];

fn email(round: &Round, checks: &mut Checks) {
    for (pair, member) in round.created() {
        let (item, Some(email)) = (pair.item(), member["email"].as_str()) else { continue };
        checks.item(pair, is_lawful_email(item, email), || {
            let due = json!(item.address);
            let [expected, actual] = contrasted(&due, member.get("email"));
            breach(expected, actual)
                .in_result("member/email")
                .with_the_effect_on(&due, member.get("email"))
        });
    }
}

fn id(round: &Round, checks: &mut Checks) {
    for (pair, member) in round.created().filter(|(_, member)| member["id"].is_string()) {
        let is_reused = pair.exchange.result_of[pair.position]
            .is_some_and(|index| pair.exchange.reused_member_ids.contains(&index));
        checks.item(pair, !is_reused, || {
            breach(
                format!("a new id for {}", pair.label()),
                format!("{}, which another address had", shown(member.get("id"))),
            )
            .in_result("member/id")
        });
    }
}

/// The created items whose address was new. If an existing member is wrongly reported as created,
/// it has its old fields, and that should not count as a second fault.
fn newcomers(round: &Round) -> impl Iterator<Item = (Pair<'_>, &Value)> {
    round.created().filter(|(pair, _)| !pair.item().prior.is_member())
}

fn name(round: &Round, checks: &mut Checks) {
    for (pair, member) in newcomers(round) {
        let (sent, actual) = (&pair.item().name, member.get("displayName"));
        checks.item(pair, is_lawful_name(sent, actual), || {
            let due = json!(sent.text());
            let [expected, stored] = contrasted(&due, actual);
            breach(expected, stored)
                .in_result("member/displayName")
                .manner(if due.is_null() { "none sent" } else { "" })
                .with_the_effect_on(&due, actual)
        });
    }
}

fn paid(round: &Round, checks: &mut Checks) {
    for (pair, member) in newcomers(round) {
        let (sent, actual) = (pair.item().paid, member.get("paid"));
        // Only a name shows for sure which copy of an address won.
        let fits_another_copy = || {
            let mut copies =
                pair.exchange.sent.items.iter().filter(|other| other.who == pair.item().who);
            !member["displayName"].is_string()
                && copies.any(|copy| is_lawful_paid(copy.paid, actual))
        };
        checks.item(pair, is_lawful_paid(sent, actual) || fits_another_copy(), || {
            breach(format!("paid {} for {}", sent.unwrap_or(false), pair.label()), shown(actual))
                .in_result("member/paid")
                .manner(match sent {
                    None => "none sent",
                    Some(false) => "false sent",
                    Some(true) => "true sent",
                })
        });
    }
}

/// A deleted member that comes back may keep the time of its first creation.
fn timestamps(round: &Round, checks: &mut Checks) {
    for (pair, member) in round
        .created()
        .filter(|(pair, _)| pair.item().prior.is_free() && pair.item().further.is_empty())
    {
        let reply = &pair.exchange.reply;
        let Some(date) = reply.date.and_then(|date| date.duration_since(UNIX_EPOCH).ok()) else {
            continue;
        };
        let times = ["createdAt", "updatedAt", "registeredAt"]
            .map(|field| Some((field, seconds_of(&member[field])?)));
        let gaps = times
            .into_iter()
            .flatten()
            .map(|(field, time)| (field, time.abs_diff(date.as_secs().cast_signed())));
        let Some((field, gap)) = gaps.min_by_key(|(_, gap)| *gap <= LEEWAY) else { continue };
        checks.item(pair, gap <= LEEWAY, || {
            let expected = format!(
                "{field} near the reply's date, {}",
                reply.header("date").unwrap_or_default()
            );
            breach(expected, format!("{}, which is {} minutes off", member[field], gap / 60))
                .about(field)
                .manner(too_high_if(
                    seconds_of(&member[field]) > Some(date.as_secs().cast_signed()),
                ))
                .in_result(&format!("member/{field}"))
        });
    }
}

/// `None` unless it has both times. They are compared at the precision of the coarser one.
fn is_in_order(member: &Value) -> Option<bool> {
    let [created, updated] = ["createdAt", "updatedAt"].map(|field| member[field].as_str());
    let (created, updated) = (created?, updated?);
    let digits = |time: &str| {
        time.split_once('.').map_or(0, |it| it.1.bytes().take_while(u8::is_ascii_digit).count())
    };
    let unit = 10_i64.pow(9 - digits(created).min(digits(updated)).min(9) as u32);
    let gap =
        DateTime::parse_from_rfc3339(created).ok()? - DateTime::parse_from_rfc3339(updated).ok()?;
    Some(gap < TimeDelta::nanoseconds(unit))
}

fn out_of_order(member: &Value) -> Breach {
    breach(
        format!("updatedAt to be {} or later", member["createdAt"]),
        shown(member.get("updatedAt")),
    )
}

fn time_order_in_replies(round: &Round, checks: &mut Checks) {
    for (pair, member) in round.created() {
        if let Some(holds) = is_in_order(member) {
            checks.item(pair, holds, || out_of_order(member).in_result("member/updatedAt"));
        }
    }
}

fn time_order_in_views(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, pair) in timeline.members() {
        if pair.member().and_then(is_in_order) != Some(false)
            && let Some((view, row)) =
                record.rows().find(|it| is_in_order(&it.1.json) == Some(false))
        {
            checks.item(pair, false, || {
                out_of_order(&row.json).in_view(view, Some(row), "updatedAt")
            });
        }
    }
}

/// A further field may be there to set another state.
fn initial_state(round: &Round, checks: &mut Checks) {
    let is_plain = |pair: &Pair<'_>| !pair.exchange.sent.oddities.contains(&Oddity::FurtherField);
    for (pair, member) in newcomers(round).filter(|(pair, _)| is_plain(pair)) {
        let wrong = [
            ("verified", "false or null", member["verified"] == true),
            ("status", "\"active\"", member.get("status").is_some_and(|it| it != "active")),
            ("lastLoginAt", "null", !member["lastLoginAt"].is_null()),
        ];
        for (field, expected, is_wrong) in wrong {
            checks.item(pair, !is_wrong, || {
                breach(format!("{field} {expected}"), shown(member.get(field)))
                    .in_result(&format!("member/{field}"))
                    .manner(field)
            });
        }
    }
}

fn fields(round: &Round, checks: &mut Checks) {
    let documented = round.exchanges[0].sent.spec.member().readable_fields();
    let documented = Vec::from_iter(documented.map(|(name, _)| name));
    for (pair, member) in round.created() {
        let missing: Vec<_> =
            documented.iter().copied().filter(|field| member.get(field).is_none()).collect();
        checks.item(pair, missing.is_empty(), || {
            breach("every documented field", format!("no {}", missing.join(", ")))
                .in_result("member")
                .manner(missing.join(" and "))
        });
    }
}
