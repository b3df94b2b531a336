//! The member in a created result.

use std::time::UNIX_EPOCH;

use serde_json::{Value, json};

use super::checks::{Checks, breach, too_high_if};
use super::rule::Rule;
use super::schema::fields_of;
use crate::history::{Pair, Round, is_lawful_email, is_lawful_name, is_lawful_paid, seconds_of};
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
    for (pair, member) in round.created().filter(|(pair, _)| pair.item().prior.is_free()) {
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

fn initial_state(round: &Round, checks: &mut Checks) {
    for (pair, member) in newcomers(round) {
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
    let documented: Vec<_> = fields_of("Member").collect();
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
