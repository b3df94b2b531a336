//! One request with its raw reply, and each item paired with its result.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sotion_client::raw::Gateway;
use uuid::Uuid;

use super::{RawReply, Sent, SentItem, is_lawful_name, is_lawful_paid, normalized};
use crate::case::{Class, Name, Oddity};
use crate::text::counted;

/// One request with its reply.
#[derive(Debug)]
pub struct Exchange {
    #[doc(hidden)]
    pub sent: Arc<Sent>,
    #[doc(hidden)]
    pub reply: RawReply,
    /// For each item, the index of its result.
    #[doc(hidden)]
    pub result_of: Vec<Option<usize>>,
    statuses: Vec<Option<Status>>,
    /// Whether an earlier reply of the run had this request id.
    #[doc(hidden)]
    pub request_id_is_reused: bool,
    /// The results whose member has an id that another address has had.
    #[doc(hidden)]
    pub reused_member_ids: HashSet<usize>,
    /// The ids that their own address has had before.
    #[doc(hidden)]
    pub returned_member_ids: HashSet<Uuid>,
    /// The open questions that it answers and an earlier reply has answered too.
    #[doc(hidden)]
    pub comparisons: Vec<Comparison>,
    /// The addresses in its errors that a read has shown to be those of real members.
    #[doc(hidden)]
    pub real_members: Vec<String>,
}

#[derive(Debug)]
pub struct Comparison {
    pub question: &'static str,
    pub earlier: String,
    /// The case that got the earlier answer.
    pub case: &'static str,
    pub now: String,
}

/// An item, and its result if it got one.
#[derive(Clone, Copy, Debug)]
pub struct Pair<'a> {
    #[doc(hidden)]
    pub exchange: &'a Exchange,
    #[doc(hidden)]
    pub position: usize,
}

/// The `status` of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// `created`
    Created,
    /// `conflict`
    Conflict,
    /// `error`
    Error,
}

#[doc(hidden)]
impl Status {
    /// `None` for a status that the contract does not have.
    pub fn of(result: &Value) -> Option<Self> {
        match result["status"].as_str()? {
            "created" => Some(Self::Created),
            "conflict" => Some(Self::Conflict),
            "error" => Some(Self::Error),
            _ => None,
        }
    }
}

impl Exchange {
    /// Each item of the request, in its order.
    pub fn pairs(&self) -> impl Iterator<Item = Pair<'_>> {
        (0..self.sent.items.len()).map(|position| Pair { exchange: self, position })
    }

    /// The body of the reply. It is null if that is not JSON.
    pub fn json(&self) -> &Value {
        &self.reply.json
    }

    /// A header of the reply.
    pub fn header(&self, name: &str) -> Option<String> {
        self.reply.header(name)
    }
}

#[doc(hidden)]
impl Exchange {
    pub fn new(sent: Arc<Sent>, reply: RawReply) -> Self {
        let results = reply.successful_rows().unwrap_or_default();
        let result_of = pair(&sent.items, results);
        Self {
            statuses: result_of.iter().map(|index| Status::of(&results[(*index)?])).collect(),
            sent,
            reply,
            result_of,
            request_id_is_reused: false,
            reused_member_ids: HashSet::new(),
            returned_member_ids: HashSet::new(),
            comparisons: Vec::new(),
            real_members: Vec::new(),
        }
    }

    /// Frees all that an audit does not need: the bytes, and the results that have no member.
    pub fn compact(&mut self) {
        if let Some(Value::Array(results)) = self.reply.json.get_mut("data") {
            results
                .iter_mut()
                .filter(|result| Status::of(result) != Some(Status::Created))
                .for_each(|result| *result = Value::Null);
            self.reply.body = Vec::new();
        }
    }

    /// Whether the rules for a 207 apply. They apply to any 2xx, so that a wrong status hides no
    /// other fault. They do not apply to a request that is malformed or has the wrong size, for
    /// which other rules judge the reply.
    pub fn is_accepted_batch(&self) -> bool {
        self.reply.is_success() && self.sent.is_well_formed()
    }

    /// The same for the rules on results as such, which also hold if single items are malformed.
    pub fn owes_results(&self) -> bool {
        let Sent { request, oddities, .. } = &*self.sent;
        let is_refusable = |it: &Oddity| matches!(it, Oddity::BadKey | Oddity::Size);
        self.reply.is_success() && request.defect.is_none() && !oddities.iter().any(is_refusable)
    }

    /// The `data` of a 2xx.
    pub fn results(&self) -> Option<&[Value]> {
        self.reply.successful_rows()
    }

    pub fn count(&self, status: Status) -> usize {
        self.results()
            .into_iter()
            .flatten()
            .filter(|result| Status::of(result) == Some(status))
            .count()
    }

    /// The text of the API's error, if it refused or failed the whole request.
    pub fn error_text(&self) -> Option<String> {
        let reply = &self.reply;
        (reply.rows().is_none() && !reply.is_success() && !reply.is_transient()).then(|| {
            match &reply.json {
                Value::Null => String::from_utf8_lossy(&reply.body).into_owned(),
                json => texts_in(json),
            }
        })
    }

    /// The position of the item that the result at `index` belongs to.
    pub fn position_of(&self, index: usize) -> Option<usize> {
        match self.result_of.get(index) {
            Some(Some(result)) if *result == index => Some(index),
            _ => self.result_of.iter().position(|result| *result == Some(index)),
        }
    }

    /// Whether a firewall refused it. For a request with a bad key, a plain 403 is correct whoever
    /// sends it.
    pub fn is_blocked(&self) -> bool {
        let is_due = !self.sent.request.caller.has_key()
            && self.reply.status == Some(403)
            && self.reply.gateway == Some(Gateway::Refusal);
        self.reply.is_from_firewall() && !is_due
    }

    /// Why the API never looked at the request, if so. Such a reply neither passes nor breaks a
    /// rule.
    pub fn interception(&self) -> Option<String> {
        if self.is_blocked() {
            let items = counted(self.sent.items.len(), "item");
            Some(format!(
                "a firewall answered {} to {items} in a body of {}; allow the run through the \
                 firewall (--header can send a bypass token)",
                self.reply.status.unwrap_or_default(),
                counted(self.sent.body.len(), "byte")
            ))
        } else if self.reply.status == Some(411) && self.sent.envelope.is_chunked {
            Some("the target insists on a Content-Length, as HTTP allows".into())
        } else {
            None
        }
    }

    /// Whether a valid batch was turned down whole, so that none of its items was put to the test.
    pub fn hides_its_items(&self) -> bool {
        self.sent.is_valid() && !self.reply.is_success()
    }

    /// Whether the request was turned down, whole or item by item, as a quota or a login would.
    pub fn is_refusal(&self) -> bool {
        self.reply.is_refusal()
            || (!self.sent.items.is_empty() && self.count(Status::Error) == self.sent.items.len())
    }
}

impl<'a> Pair<'a> {
    /// Its entry in `data`, found by the address and not by the position.
    pub fn result(self) -> Option<&'a Value> {
        self.exchange.results()?.get(self.exchange.result_of[self.position]?)
    }

    /// `None` if it got no result, or one with an unknown status.
    pub fn status(self) -> Option<Status> {
        self.exchange.statuses[self.position]
    }

    /// The member of a created result.
    pub fn member(self) -> Option<&'a Value> {
        self.result()?.get("member").filter(|member| member.is_object() && self.is(Status::Created))
    }

    /// The item as it was sent.
    pub fn sent(self) -> Value {
        let SentItem { email, name, paid, further, .. } = self.item();
        let mut item = further.clone();
        item.insert("email".into(), email.as_str().into());
        item.extend((*name != Name::Absent).then(|| ("displayName".into(), name.text().into())));
        item.extend(paid.map(|paid| ("paid".into(), paid.into())));
        item.into()
    }
}

#[doc(hidden)]
impl<'a> Pair<'a> {
    pub fn item(self) -> &'a SentItem {
        &self.exchange.sent.items[self.position]
    }

    pub fn is(self, status: Status) -> bool {
        self.status() == Some(status)
    }

    /// Whether a good item got `error` with no excuse. It has one if the batch has a bad item and
    /// every item failed, which a server is allowed to do.
    pub fn has_undue_error(self) -> bool {
        let Exchange { sent, .. } = self.exchange;
        let is_spared = || self.exchange.pairs().any(|pair| !pair.is(Status::Error));
        self.is(Status::Error)
            && self.item().is_good
            && self.exchange.is_accepted_batch()
            && sent.is_valid_but_for_items()
            && (is_spared() || sent.is_valid())
    }

    pub fn error_text(self) -> Option<String> {
        self.result()?.get("error").map(texts_in)
    }

    /// Such as `item 3, "a@example.com"`.
    pub fn label(self) -> String {
        format!("item {}, {:?}", self.position + 1, self.item().email)
    }
}

fn texts_in(json: &Value) -> String {
    match json {
        Value::String(text) => format!("{text}\n"),
        Value::Array(values) => values.iter().map(texts_in).collect(),
        Value::Object(fields) => fields.values().map(texts_in).collect(),
        _ => String::new(),
    }
}

/// Pairs by address, never by position. Among the copies of an address, a created result goes to
/// the one that fits its member best, since the contract does not say which copy wins.
fn pair(items: &[SentItem], results: &[Value]) -> Vec<Option<usize>> {
    let mut waiting: HashMap<&str, Vec<usize>> = HashMap::with_capacity(items.len());
    for (position, item) in items.iter().enumerate() {
        waiting.entry(&item.address).or_default().push(position);
    }
    let (created, failed): (Vec<_>, Vec<_>) = results
        .iter()
        .enumerate()
        .partition(|(_, result)| Status::of(result) == Some(Status::Created));

    let mut result_of = vec![None; items.len()];
    let mut strays = Vec::new();
    for (index, result) in created.into_iter().chain(failed) {
        let echo = normalized(result["email"].as_str().unwrap_or_default());
        let Some(copies) = waiting.get_mut(echo.as_str()).filter(|copies| !copies.is_empty())
        else {
            strays.push(index);
            continue;
        };
        let best = match &result["member"] {
            Value::Null => None,
            member => (0..copies.len()).min_by_key(|copy| misfit(&items[copies[*copy]], member)),
        };
        result_of[copies.remove(best.unwrap_or(0))] = Some(index);
    }

    // How a server normalises the echo of an address that is not ordinary is its own affair.
    let odd = result_of
        .iter_mut()
        .zip(items)
        .filter(|(result, item)| result.is_none() && item.class != Class::Ordinary);
    for ((result, _), stray) in odd.zip(strays) {
        *result = Some(stray);
    }
    result_of
}

fn misfit(item: &SentItem, member: &Value) -> u8 {
    let name_differs = !is_lawful_name(&item.name, member.get("displayName"));
    2 * u8::from(name_differs) + u8::from(!is_lawful_paid(item.paid, member.get("paid")))
}
