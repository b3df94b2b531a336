//! The requests of a failure, as a report shows them.

use std::collections::BTreeSet;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::case::{Caller, Change, Step};
use crate::history::{Op, Sent};
use crate::rules::Finding;

/// One bulk request of a failure's sequence.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct FailedRequest {
    /// How it was sent, if not plainly: `set-up`, `racing`, `with no key` and the like.
    pub note: Option<String>,
    /// Its body, or a string with the body's text if that is not JSON.
    pub body: Value,
    /// The same as it was sent, with its order of keys, its white space and its escapes.
    #[serde(default)]
    pub text: Option<String>,
    /// Whether it is the one whose reply, or whose effect, broke the rule.
    #[serde(default)]
    pub at_fault: bool,
    /// The index in `members` of the item that the breach is about, if there is one.
    #[serde(default)]
    pub item_at_fault: Option<usize>,
}

pub fn requests(finding: &Finding) -> Vec<FailedRequest> {
    let set_up = set_up(finding).into_iter().map(|body| FailedRequest {
        note: Some("set-up".into()),
        body,
        text: None,
        at_fault: false,
        item_at_fault: None,
    });
    let (mut requests, mut before) = (Vec::from_iter(set_up), Vec::new());
    for op in &finding.ops {
        if let Some(step) = described(op) {
            before.push(format!("after {step}"));
            continue;
        }
        for sent in op.exchanges().iter().map(|exchange| &exchange.sent) {
            let mut notes = Vec::from_iter(before.iter().map(String::as_str).chain(notes_on(sent)));
            notes.dedup();
            let text = String::from_utf8_lossy(&sent.body).into_owned();
            let at_fault = Arc::ptr_eq(sent, &finding.exchange().sent);
            requests.push(FailedRequest {
                note: (!notes.is_empty()).then(|| notes.join(", ")),
                body: text.parse().unwrap_or_else(|_| json!(text)),
                text: Some(text),
                at_fault,
                item_at_fault: finding.position.filter(|_| at_fault),
            });
        }
        before.clear();
    }
    requests
}

/// How the request was sent, if not plainly.
fn notes_on(sent: &Sent) -> Vec<&str> {
    let caller = match sent.request.caller {
        Caller::NoKey => Some("with no key"),
        Caller::WrongKey => Some("with a wrong key"),
        Caller::SecondKey => Some("with the second key"),
        Caller::Key | Caller::TypedClient => None,
    };
    let mut notes = Vec::from_iter(caller.into_iter().chain(sent.racer.map(|_| "racing")));
    notes.extend(sent.request.spellings.iter().map(|spelling| spelling.name()));
    notes.extend(sent.request.beside_deletion.as_ref().map(|_| "beside a deletion"));
    notes
}

/// Such as `changing a@example.com with {"paid":true}`. `None` for a batch.
fn described(op: &Op) -> Option<String> {
    let wire = op.binding.wire(&op.step);
    let (member, group, body) = wire.map(|it| (it.member, it.group, it.body)).unwrap_or_default();
    let (member, group, body) =
        (member.unwrap_or_default(), group.unwrap_or_default(), body.unwrap_or_default());
    Some(match op.step {
        Step::Send(_) => return None,
        Step::LookUp(..) => "looking that address up".into(),
        Step::ReadGroup(_) => "reading that group".into(),
        Step::Create(_) => format!("creating {body} singly"),
        Step::Change(_, Change::Join(_)) => format!("adding {member} to the group {group}"),
        Step::Change(_, Change::Leave(_)) => format!("taking {member} out of the group {group}"),
        Step::Change(..) => format!("changing {member} with {body}"),
        Step::Delete(_) => format!("deleting {member}"),
        Step::DeleteGroup(_) => format!("deleting the group {group}"),
    })
}

/// Creates the filler members that a sequence relies on.
pub fn set_up(finding: &Finding) -> Vec<Value> {
    let items = finding.exchanges().flat_map(|exchange| &exchange.sent.items);
    let fillers: BTreeSet<_> =
        items.filter(|item| !item.who.is_fresh()).map(|item| &item.address).collect();
    let fillers: Vec<_> = fillers.into_iter().map(|address| json!({ "email": address })).collect();
    fillers.chunks(250).map(|members| json!({ "members": members })).collect()
}
