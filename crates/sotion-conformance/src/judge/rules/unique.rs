//! One member for each address, and each address its own member.

use crate::case::Class;
use crate::judge::rule::{Checks, Need, Rule, breach};
use crate::model::{Copies, Prior, Purpose, Round, Status};
use crate::text::shown;

pub const RULES: &[Rule] = &[
    Rule::must("unique.existing", |round, checks| {
        if round.purpose != Purpose::Resend {
            members_conflict(round, checks);
        }
    })
    .asks("An address that the site has, in any letter case, gets `conflict`."),
    Rule::must("unique.repeat", repeat)
        .asks("Of several copies of a new address in a batch, at most one is created."),
    Rule::must("unique.race", race)
        .asks("Of requests that race for a new address, at most one creates it."),
    Rule::must("unique.distinct", |round, checks| {
        no_false_conflict(round, checks, |prior| matches!(prior, Prior::New))
    })
    .asks("A new address does not conflict, however near it is to another."),
    Rule::must("unique.sites", |round, checks| {
        no_false_conflict(round, checks, |prior| matches!(prior, Prior::Elsewhere))
    })
    .asks("A member of another site does not conflict.")
    .needs(&[Need::SecondSite]),
];

pub fn members_conflict(round: &Round, checks: &mut Checks<'_>) {
    for copies in round.answered().filter(|copies| copies.prior().is_member()) {
        if copies.all(Status::Error) && round.purpose != Purpose::LastRetryAlone {
            continue;
        }
        let pair = copies.with(Status::Created).next().unwrap_or(copies.first());
        checks.item(pair, copies.any(Status::Conflict) && !pair.is(Status::Created), || {
            let status = pair.result().and_then(|result| result.get("status"));
            breach(
                format!("\"conflict\" for {}, which was reported as created before", pair.label()),
                shown(status),
            )
            .refusal_if(pair.is(Status::Error))
        });
    }
}

fn repeat(round: &Round, checks: &mut Checks<'_>) {
    for copies in contested(round).filter(|_| !round.is_race()) {
        at_most_one(copies, checks);
    }
}

fn race(round: &Round, checks: &mut Checks<'_>) {
    for copies in contested(round).filter(|_| round.is_race() && round.overlapped) {
        at_most_one(copies, checks);
    }
}

fn contested(round: &Round) -> impl Iterator<Item = Copies<'_>> {
    round.addresses().filter(|copies| {
        copies.is_repeated()
            && !copies.prior().is_member()
            && copies.first().exchange.is_accepted_batch()
    })
}

fn at_most_one(copies: Copies<'_>, checks: &mut Checks<'_>) {
    let created = copies.with(Status::Created).count();
    checks.item(
        copies.with(Status::Created).nth(1).unwrap_or(copies.first()),
        created <= 1,
        || {
            breach(
                format!("at most one member for {:?}", copies.item().address),
                format!("{created} were created"),
            )
        },
    );
}

fn no_false_conflict(round: &Round, checks: &mut Checks<'_>, applies: fn(&Prior) -> bool) {
    for copies in round
        .answered()
        .filter(|copies| applies(copies.prior()) && copies.item().class() == Class::Ordinary)
    {
        if copies.any(Status::Created) || copies.all(Status::Conflict) {
            checks.item(copies.first(), copies.any(Status::Created), || {
                breach(
                    format!("\"created\" for {}, which is new to the site", copies.first().label()),
                    "\"conflict\"",
                )
            });
        }
    }
}
