//! The member in a created result.

use serde_json::json;

use crate::judge::rule::{Checks, Rule, breach};
use crate::judge::schema::member_fields;
use crate::model::{Round, is_lawful_name, is_lawful_paid};
use crate::text::shown;

pub const RULES: &[Rule] = &[
    Rule::must("member.email", email)
        .asks("A member's address is that of its own result, in lower case and otherwise whole."),
    Rule::must("member.id", id).asks("A created member's id has never been seen before."),
    Rule::must("member.name", name)
        .asks("`displayName` is as sent, and null when it was absent or null."),
    Rule::must("member.paid", paid).asks("`paid` is as sent, and false when it was absent."),
    Rule::should("member.initial-state", initial_state)
        .asks("A new member is `active` and not verified."),
    Rule::should("member.fields", fields).asks("A member has all ten documented fields."),
];

fn email(round: &Round, checks: &mut Checks<'_>) {
    for (pair, member) in round.created() {
        let (item, Some(email)) = (pair.item(), member["email"].as_str()) else { continue };
        checks.item(pair, email == item.address || email == item.email.to_lowercase(), || {
            breach(format!("{:?}", item.address), shown(member.get("email")))
        });
    }
}

fn id(round: &Round, checks: &mut Checks<'_>) {
    for (pair, member) in round.created().filter(|(_, member)| member["id"].is_string()) {
        let is_reused = pair.exchange.result_of[pair.position]
            .is_some_and(|index| pair.exchange.reused_member_ids.contains(&index));
        checks.item(pair, !is_reused, || {
            breach(
                format!("a new id for {}", pair.label()),
                format!("{}, which another member had", shown(member.get("id"))),
            )
        });
    }
}

fn name(round: &Round, checks: &mut Checks<'_>) {
    for (pair, member) in round.created() {
        let (sent, actual) = (&pair.item().name, member.get("displayName"));
        checks.item(pair, is_lawful_name(sent, actual), || {
            breach(shown(Some(&json!(sent.text()))), shown(actual))
        });
    }
}

fn paid(round: &Round, checks: &mut Checks<'_>) {
    for (pair, member) in round.created() {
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
        });
    }
}

fn initial_state(round: &Round, checks: &mut Checks<'_>) {
    for (pair, member) in round.created() {
        let (status, verified) = (member.get("status"), member.get("verified"));
        checks.item(
            pair,
            status.is_none_or(|status| status == "active") && member["verified"] != true,
            || {
                breach(
                    "status \"active\", verified false or null",
                    format!("status {}, verified {}", shown(status), shown(verified)),
                )
            },
        );
    }
}

fn fields(round: &Round, checks: &mut Checks<'_>) {
    let documented: Vec<_> = member_fields().collect();
    for (pair, member) in round.created() {
        let missing: Vec<_> =
            documented.iter().copied().filter(|field| member.get(field).is_none()).collect();
        checks.item(pair, missing.is_empty(), || {
            breach("every documented field", format!("no {}", missing.join(", ")))
        });
    }
}
