//! What was reported happened, and nothing else did.

use serde_json::{Value, json};

use super::unique::members_conflict;
use crate::case::Caller;
use crate::judge::rule::{Checks, Need, Rule, STORED, breach};
use crate::model::{
    Copies, Pair, Prior, Purpose, Round, Row, Status, is_lawful_name, is_lawful_paid,
};
use crate::text::shown;

pub const RULES: &[Rule] = &[
    Rule::must("stored.readable", readable).asks("A created member can be read back, after a short lag, with the same id, address, name and `paid`.")
        .needs(&[Need::Reading]),
    Rule::must("stored.conflicts", |round, checks| {
        if round.purpose == Purpose::Resend {
            members_conflict(round, checks);
        }
    }).asks("A created member conflicts when it is sent again.")
    .shrinks_into("unique.existing"),
    Rule::should("stored.refused", |round, checks| nothing_stored(round, checks, |caller| !matches!(caller, Caller::NoKey | Caller::WrongKey))).asks("A refused request stores nothing."),
    Rule::should("stored.failed-item", failed_item).asks("An item that is reported as failed stores nothing."),
    Rule::should("stored.unchanged", unchanged).asks("A conflict leaves the existing member and its groups as they were.").needs(&[Need::Reading]),
];

fn readable(round: &Round, checks: &mut Checks<'_>) {
    for (copies, pair) in sole_winners(round) {
        let address = &pair.item().address;
        if round.readback.missing.contains(address) {
            checks.item(pair, false, || {
                breach(format!("{} to be on the site", pair.label()), "it cannot be found")
                    .about("missing")
            });
        } else if let Some(row) = round.readback.row(address) {
            let difference = differences(pair, row)
                .find(|(field, ..)| !is_from_another_copy(copies, field, row));
            checks.item(pair, difference.is_none(), || {
                let (field, expected, actual) = difference.unwrap_or_default();
                let expected = format!(
                    "{} to be read back with {field} {}",
                    pair.label(),
                    shown(Some(&expected))
                );
                breach(expected, shown(Some(&actual))).about(field)
            });
        }
    }
}

/// With two members for one address there is no telling which is read, and `unique.*` has it.
fn sole_winners(round: &Round) -> impl Iterator<Item = (Copies<'_>, Pair<'_>)> {
    round.addresses().filter(|copies| !copies.prior().is_member()).filter_map(|copies| {
        let mut created =
            copies.with(Status::Created).filter(|pair| pair.exchange.is_accepted_batch());
        created.next().filter(|_| created.next().is_none()).map(|pair| (copies, pair))
    })
}

/// Each field that is stored neither as it was reported nor as it was sent: the reported value, then
/// the stored one. Where only the report is wrong, `member.*` has it.
fn differences(pair: Pair<'_>, row: &Row) -> impl Iterator<Item = (&'static str, Value, Value)> {
    let (item, reported) = (pair.item(), Row::of(pair.member().unwrap_or(&Value::Null)));
    let is_own = reported.email.eq_ignore_ascii_case(&row.email) || reported.email.is_empty();
    let name = json!(row.name);
    let fields = [
        (
            "id",
            !is_own || reported.id.is_none() || reported.id == row.id,
            json!(reported.id),
            json!(row.id),
        ),
        (
            "email",
            row.email == item.address || row.email == reported.email,
            json!(item.address),
            json!(row.email),
        ),
        (
            "displayName",
            row.name == reported.name || is_lawful_name(&item.name, Some(&name)),
            json!(item.name.text()),
            name,
        ),
        (
            "paid",
            row.paid.is_none()
                || row.paid == reported.paid
                || is_lawful_paid(item.paid, row.paid.as_ref()),
            json!(item.paid.unwrap_or(false)),
            json!(row.paid),
        ),
    ];
    fields
        .into_iter()
        .filter(|(_, is_same, ..)| !is_same)
        .map(|(field, _, expected, actual)| (field, expected, actual))
}

/// Then it was the other copy's conflict that changed the member.
fn is_from_another_copy(copies: Copies<'_>, field: &str, row: &Row) -> bool {
    copies.pairs().filter(|pair| !pair.is(Status::Created)).any(|pair| match field {
        "displayName" => is_lawful_name(&pair.item().name, Some(&json!(row.name))),
        "paid" => is_lawful_paid(pair.item().paid, row.paid.as_ref()),
        _ => false,
    })
}

/// Checks the addresses of requests that were refused whole, for the callers that `applies` picks.
pub fn nothing_stored(round: &Round, checks: &mut Checks<'_>, applies: impl Fn(Caller) -> bool) {
    for copies in round.addresses() {
        let exchange = copies.first().exchange;
        let is_refused = !round.is_race() && exchange.reply.refuses_whole_request();
        match copies.prior() {
            Prior::Refused(caller) if applies(*caller) => absent_when_resent(copies, checks),
            Prior::New if is_refused && applies(exchange.sent.caller) => {
                absent_when_read(round, copies, checks)
            }
            _ => {}
        }
    }
}

fn failed_item(round: &Round, checks: &mut Checks<'_>) {
    for copies in round.addresses() {
        let is_failed =
            copies.pairs().all(|pair| pair.is(Status::Error) || pair.is(Status::Conflict));
        match copies.prior() {
            Prior::Failed => absent_when_resent(copies, checks),
            Prior::New if is_failed => absent_when_read(round, copies, checks),
            // A copy that lost is a failed item too, and shows only as a second row.
            Prior::New
                if copies.is_repeated()
                    && copies.with(Status::Created).count() == 1
                    && round.readback.search_is_complete =>
            {
                checks.item(
                    copies.first(),
                    !round.readback.doubled.contains(&copies.item().address),
                    || {
                        breach(
                            format!("one member for {:?}", copies.item().address),
                            "the site lists several",
                        )
                        .about(STORED)
                    },
                );
            }
            _ => {}
        }
    }
}

fn absent_when_read(round: &Round, copies: Copies<'_>, checks: &mut Checks<'_>) {
    let is_stored = round.readback.row(&copies.item().address).is_some();
    if is_stored || round.readback.search_is_complete {
        checks.item(copies.first(), !is_stored, || {
            breach(format!("{} not to be stored", copies.first().label()), "the site lists it")
                .about(STORED)
        });
    }
}

fn absent_when_resent(copies: Copies<'_>, checks: &mut Checks<'_>) {
    if copies.any(Status::Created) || copies.all(Status::Conflict) {
        checks.item(copies.first(), copies.any(Status::Created), || {
            breach(
                format!("{:?} not to have been stored", copies.item().email),
                "it conflicts when it is sent again",
            )
            .about(STORED)
        });
    }
}

fn unchanged(round: &Round, checks: &mut Checks<'_>) {
    for (copies, pair) in sole_winners(round).filter(|(copies, _)| copies.is_repeated()) {
        let Some(row) = round.readback.row(&pair.item().address) else { continue };
        let was_reported =
            |field: &str| pair.member().is_some_and(|member| member.get(field).is_some());
        let overwritten = differences(pair, row)
            .find(|(field, ..)| was_reported(field) && is_from_another_copy(copies, field, row));
        checks.item(pair, overwritten.is_none(), || {
            let (field, expected, actual) = overwritten.unwrap_or_default();
            breach(format!("{field} to stay {}", shown(Some(&expected))), shown(Some(&actual)))
                .about("fields")
        });
    }

    for copies in round.answered().filter(|copies| copies.all(Status::Conflict)) {
        let (pair, Prior::Member(known)) = (copies.first(), copies.prior()) else { continue };
        let address = &pair.item().address;
        if let (Some(before), Some(after)) = (&known.row, round.readback.row(address)) {
            let fields = |row: &Row| json!({ "id": row.id, "email": row.email, "displayName": row.name, "paid": row.paid });
            checks.item(pair, fields(before) == fields(after), || {
                breach(shown(Some(&fields(before))), shown(Some(&fields(after)))).about("fields")
            });
        }
        let listed =
            pair.exchange.sent.custom_groups().filter(|group| !known.may_be_in.contains(group));
        for (group, was_in) in known
            .groups
            .iter()
            .map(|group| (*group, true))
            .chain(listed.map(|group| (group, false)))
        {
            if let Some(is_in) = round.readback.is_in_group(address, group) {
                checks.item(pair, is_in == was_in, || {
                    let actual =
                        if is_in { "it joined the request's group" } else { "it left its group" };
                    breach(format!("the groups of {} to stay as they were", pair.label()), actual)
                        .about("groups")
                });
            }
        }
    }
}
