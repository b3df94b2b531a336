//! How the target has answered the open questions, for comparing its later answers.

use std::collections::{BTreeSet, HashMap};

use super::{Comparison, Exchange, Sent, Status};
use crate::case::Oddity;
use crate::case::combination::MANY;
use crate::text::shown;

/// A question, and the exact input that asks it. A server may treat another bad address
/// differently.
type Key = (&'static str, String);

/// The first answer to each question, with its case. Only the request that is meant for that
/// question sets it, so that the order in which cases finish does not matter.
#[derive(Default)]
pub struct Precedents(HashMap<Key, (String, &'static str)>);

impl Precedents {
    pub fn compare(&mut self, exchange: &mut Exchange) {
        let known = &mut self.0;
        for (key, now) in answers(exchange) {
            if let Some((earlier, case)) = known.get(&key) {
                exchange.comparisons.push(Comparison {
                    question: key.0,
                    earlier: earlier.clone(),
                    case,
                    now,
                });
            } else if let Some(topic) = exchange.sent.request.topic {
                known.insert(key, (now, topic));
            }
        }
    }
}

/// The answers that this reply gives. Whether an item gets `error` is left out, since that can be
/// chance.
fn answers(exchange: &Exchange) -> Vec<(Key, String)> {
    let (sent, reply) = (&exchange.sent, &exchange.reply);
    if !sent.is_well_formed() || reply.is_from_firewall() || reply.is_transient() {
        return Vec::new();
    }
    let mut answers = Vec::new();
    let mut oddities = oddities(sent);
    if let (Some(key), true) = (oddities.pop_first(), oddities.is_empty()) {
        if reply.refuses_whole_request() {
            answers.push((key, "the whole request is refused".into()));
        } else if reply.is_success() {
            answers.push((key, "each item gets a result".into()));
        }
    }
    for pair in exchange.pairs().filter(|pair| !pair.item().name.is_ordinary()) {
        let stored = pair
            .member()
            .map(|member| format!("the name becomes {}", shown(member.get("displayName"))));
        answers.extend(
            stored.map(|stored| (("stored name", format!("{:?}", pair.item().name)), stored)),
        );
    }
    answers.extend(order(exchange).map(|order| (("result order", String::new()), order.into())));
    answers
}

/// What the request has that a server may refuse.
fn oddities(sent: &Sent) -> BTreeSet<Key> {
    let key = |oddity: &Oddity| match *oddity {
        Oddity::Address(position, _) => {
            let item = &sent.request.items[position];
            ("odd address", format!("{:?} {:?}", sent.items[position].shape, item.padding))
        }
        Oddity::Name(position) => ("odd name", format!("{:?}", sent.items[position].name)),
        Oddity::UnknownField => ("unknown field", String::new()),
        other => ("odd group", format!("{other:?}")),
    };
    sent.oddities.iter().map(key).collect()
}

/// Whether the results kept their order. `None` if the batch could have kept it by luck, or by
/// being sorted by status.
fn order(exchange: &Exchange) -> Option<&'static str> {
    let mut statuses: Vec<_> = exchange
        .pairs()
        .map(|pair| pair.status().filter(|status| *status != Status::Error))
        .collect::<Option<_>>()?;
    statuses.dedup();
    let addresses = BTreeSet::from_iter(exchange.sent.items.iter().map(|item| &item.address));
    let is_telling = statuses.len() > 2
        && exchange.sent.items.len() > MANY
        && addresses.len() == exchange.sent.items.len();
    is_telling.then(|| {
        if exchange.result_of.is_sorted() {
            "results keep their order"
        } else {
            "results come in another order"
        }
    })
}
