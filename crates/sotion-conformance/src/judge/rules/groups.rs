//! Access groups.

use crate::case::Group;
use crate::judge::rule::{Checks, Need, Rule, breach};
use crate::model::{Exchange, Round};

pub const RULES: &[Rule] = &[
    Rule::must("groups.joined", joined)
        .asks("Every created member joins every listed group.")
        .needs(&[Need::CustomGroups, Need::Memberships, Need::Reading]),
    Rule::must("groups.scope", scope)
        .asks("Nobody is put in a scope group.")
        .needs(&[Need::ScopeGroup, Need::Reading]),
];

fn joined(round: &Round, checks: &mut Checks<'_>) {
    // A member that is not on the site at all is `stored.readable`'s.
    for (pair, _) in
        round.created().filter(|(pair, _)| round.readback.may_have(&pair.item().address))
    {
        for (index, group) in pair
            .exchange
            .sent
            .groups_to_join()
            .filter(|_| !pair.item().prior.is_member())
            .enumerate()
        {
            if let Some(is_in) = round.readback.is_in_group(&pair.item().address, group) {
                checks.item(pair, is_in, || {
                    breach(
                        format!("{} to be in listed group {}", pair.label(), index + 1),
                        "it is not in that group",
                    )
                });
            }
        }
    }
}

fn scope(round: &Round, checks: &mut Checks<'_>) {
    for pair in
        round.exchanges.iter().flat_map(Exchange::pairs).filter(|pair| pair.item().who.is_fresh())
    {
        let (readback, address) = (&round.readback, &pair.item().address);
        let is_absent = readback.search_is_complete && readback.row(address).is_none();
        let is_refused_and_absent =
            is_absent && pair.exchange.sent.names_group(Group::Scope) && pair.member().is_none();
        let is_in = readback
            .scope_groups
            .iter()
            .filter_map(|group| readback.is_in_group(address, *group))
            .max();
        if is_in.is_some() || is_refused_and_absent {
            checks.item(pair, is_in != Some(true), || {
                breach(format!("{} to be in no scope group", pair.label()), "it is in one")
            });
        }
    }
}
