//! Ways to spoil a request. Each takes a body of two good items; one that spoils an item spoils the
//! last. Whatever stands in for an address keeps the run's tag, in case it is stored.

use serde_json::{Value, json};

#[derive(Debug)]
pub struct Defect {
    pub name: &'static str,
    pub reading: Reading,
    pub apply: fn(Value) -> String,
}

/// What a server may make of the request, if it does not refuse it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// Nobody may be created.
    None,
    /// The last item may not be created.
    AllButLast,
    /// The last item may be created if this field of its member has this JSON.
    Last(&'static str, &'static str),
    /// Its meaning is plain, or the odd part may be passed over.
    Any,
}

impl PartialEq for Defect {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Defect {}

impl Defect {
    /// The field that it spoils, such as `paid`.
    pub fn field(&self) -> &'static str {
        self.name.rsplit('-').next().unwrap_or_default()
    }

    /// The same as a trait. A fault in reading one part of a request says nothing of another.
    pub fn part(&self) -> &'static str {
        match self.field() {
            "json" => "not JSON",
            "groups" | "id" => "bad group list",
            "item" | "email" => "bad item",
            "name" => "bad name",
            "paid" => "bad paid",
            _ => "bad member list",
        }
    }
}

const fn defect(name: &'static str, reading: Reading, apply: fn(Value) -> String) -> Defect {
    Defect { name, reading, apply }
}

pub static ALL: [Defect; 24] = [
    defect("truncated-json", Reading::None, |body| {
        body.to_string().trim_end_matches(['}', ']']).to_owned()
    }),
    defect("empty-body", Reading::None, |_| String::new()),
    defect("null-body", Reading::None, |_| "null".to_owned()),
    defect("array-body", Reading::Any, |body| body["members"].to_string()),
    defect("no-members", Reading::None, |_| "{}".to_owned()),
    defect("null-members", Reading::None, |_| json!({ "members": null }).to_string()),
    defect("object-members", Reading::Any, |body| {
        json!({ "members": body["members"][0] }).to_string()
    }),
    defect("text-members", Reading::Any, |body| {
        json!({ "members": body["members"][0]["email"] }).to_string()
    }),
    defect("text-groups", Reading::Any, |body| {
        let id = body["accessGroupIds"].get(0).cloned().unwrap_or(json!(uuid::Uuid::new_v4()));
        with_groups(body, id)
    }),
    defect("number-group-id", Reading::Any, |body| with_groups(body, json!([7]))),
    defect("malformed-group-id", Reading::Any, |body| with_groups(body, json!(["not-a-uuid"]))),
    defect("empty-group-id", Reading::Any, |body| with_groups(body, json!([""]))),
    defect("null-groups", Reading::Any, |body| with_groups(body, Value::Null)),
    defect("null-item", Reading::AllButLast, |body| with_last(body, |_| Value::Null)),
    defect("text-item", Reading::Any, |body| with_last(body, |email| email)),
    defect("no-email", Reading::AllButLast, |body| {
        with_last(body, |email| json!({ "displayName": email }))
    }),
    defect("null-email", Reading::AllButLast, |body| {
        with_last(body, |email| json!({ "email": null, "displayName": email }))
    }),
    defect("number-email", Reading::AllButLast, |body| {
        with_last(body, |email| json!({ "email": 7, "displayName": email }))
    }),
    defect("array-email", Reading::Any, |body| {
        with_last(body, |email| json!({ "email": [email] }))
    }),
    defect("number-name", Reading::Last("displayName", "\"7\""), |body| {
        with_last(body, |email| json!({ "email": email, "displayName": 7 }))
    }),
    defect("object-name", Reading::AllButLast, |body| {
        with_last(body, |email| json!({ "email": email, "displayName": { "first": "A" } }))
    }),
    defect("text-paid", Reading::Last("paid", "false"), |body| {
        with_last(body, |email| json!({ "email": email, "paid": "false" }))
    }),
    defect("number-paid", Reading::Last("paid", "true"), |body| {
        with_last(body, |email| json!({ "email": email, "paid": 1 }))
    }),
    defect("null-paid", Reading::Any, |body| {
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
