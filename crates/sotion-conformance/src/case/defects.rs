//! Ways to spoil a request. Each takes a body of two good items; one that spoils an item spoils the
//! last. Whatever stands in for an address keeps the run's tag, in case it is stored.

use serde_json::{Value, json};

#[derive(Debug)]
pub struct Defect {
    pub name: &'static str,
    pub spoils: Spoils,
    pub apply: fn(Value) -> String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spoils {
    /// Nobody may be created.
    Request,
    /// The last item may not be created.
    LastItem,
    /// A server may pass over it, as long as it does not fail.
    Nothing,
}

impl PartialEq for Defect {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

const fn defect(name: &'static str, spoils: Spoils, apply: fn(Value) -> String) -> Defect {
    Defect { name, spoils, apply }
}

pub static ALL: [Defect; 23] = [
    defect("truncated-json", Spoils::Request, |body| {
        body.to_string().trim_end_matches(['}', ']']).to_owned()
    }),
    defect("empty-body", Spoils::Request, |_| String::new()),
    defect("null-body", Spoils::Request, |_| "null".to_owned()),
    defect("array-body", Spoils::Request, |body| body["members"].to_string()),
    defect("no-members", Spoils::Request, |_| "{}".to_owned()),
    defect("null-members", Spoils::Request, |_| json!({ "members": null }).to_string()),
    defect("object-members", Spoils::Request, |body| {
        json!({ "members": body["members"][0] }).to_string()
    }),
    defect("text-members", Spoils::Request, |body| {
        json!({ "members": body["members"][0]["email"] }).to_string()
    }),
    defect("text-groups", Spoils::Request, |body| {
        let id = body["accessGroupIds"].get(0).cloned().unwrap_or(json!(uuid::Uuid::new_v4()));
        with_groups(body, id)
    }),
    defect("number-group-id", Spoils::Request, |body| with_groups(body, json!([7]))),
    defect("malformed-group-id", Spoils::Nothing, |body| with_groups(body, json!(["not-a-uuid"]))),
    defect("null-groups", Spoils::Nothing, |body| with_groups(body, Value::Null)),
    defect("null-item", Spoils::LastItem, |body| with_last(body, |_| Value::Null)),
    defect("text-item", Spoils::LastItem, |body| with_last(body, |email| email)),
    defect("no-email", Spoils::LastItem, |body| {
        with_last(body, |email| json!({ "displayName": email }))
    }),
    defect("null-email", Spoils::LastItem, |body| {
        with_last(body, |email| json!({ "email": null, "displayName": email }))
    }),
    defect("number-email", Spoils::LastItem, |body| {
        with_last(body, |email| json!({ "email": 7, "displayName": email }))
    }),
    defect("array-email", Spoils::LastItem, |body| {
        with_last(body, |email| json!({ "email": [email] }))
    }),
    defect("number-name", Spoils::LastItem, |body| {
        with_last(body, |email| json!({ "email": email, "displayName": 7 }))
    }),
    defect("object-name", Spoils::LastItem, |body| {
        with_last(body, |email| json!({ "email": email, "displayName": { "first": "A" } }))
    }),
    defect("text-paid", Spoils::LastItem, |body| {
        with_last(body, |email| json!({ "email": email, "paid": "false" }))
    }),
    defect("number-paid", Spoils::LastItem, |body| {
        with_last(body, |email| json!({ "email": email, "paid": 1 }))
    }),
    defect("null-paid", Spoils::Nothing, |body| {
        with_last(body, |email| json!({ "email": email, "paid": null }))
    }),
];

fn with_groups(mut body: Value, groups: Value) -> String {
    body["accessGroupIds"] = groups;
    body.to_string()
}

fn with_last(mut body: Value, from_email: fn(Value) -> Value) -> String {
    if let Some(last) = body["members"].as_array_mut().and_then(|items| items.last_mut()) {
        *last = from_email(last["email"].take());
    }
    body.to_string()
}
