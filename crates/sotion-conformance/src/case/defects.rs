//! Ways to make a request's body, or one of its items, malformed. A value that replaces an address
//! keeps the run's tag, so that the clean-up can find it if it is stored.

use serde_json::{Value, json};

/// The trait of a body that cannot be parsed.
pub const NOT_JSON: &str = "not JSON";

#[derive(Debug)]
pub struct Defect {
    pub name: &'static str,
    pub meaning: Meaning,
    pub spoil: Spoil,
}

#[derive(Clone, Copy, Debug)]
pub enum Spoil {
    Body(fn(Value) -> String),
    Item(fn(&mut Value)),
}

/// How a server may interpret the malformed part, if it does not refuse it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// Nobody may be created from it.
    Nothing,
    /// Its member has to have this JSON in this field.
    Field(&'static str, &'static str),
    /// The server may read it in the obvious way, or ignore it.
    Any,
    /// The server has to ignore it.
    ReadOnly,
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

    /// The part of the request that it breaks, as trait names. Each part has its own, since a fault
    /// in parsing one says nothing about another.
    pub fn parts(&self) -> &'static [&'static str] {
        match self.field() {
            "json" => &[NOT_JSON],
            "body" if self.name == "empty-body" => &[NOT_JSON, "bad member list"],
            "groups" | "id" => &["bad group list"],
            "item" | "email" => &["bad item"],
            "name" => &["bad name"],
            "paid" => &["bad paid"],
            "fields" => &["fields of a reply"],
            _ => &["bad member list"],
        }
    }
}

pub fn named(name: &str) -> Option<&'static Defect> {
    ALL.iter().find(|defect| defect.name == name)
}

/// The defects that leave nothing to create.
pub fn of_the_whole_body() -> impl Iterator<Item = &'static Defect> {
    ALL.iter().filter(|it| matches!((it.spoil, it.meaning), (Spoil::Body(_), Meaning::Nothing)))
}

/// The fields that only replies have, each with a value that no new member has.
pub fn read_only_fields() -> [(&'static str, Value); 7] {
    let long_ago = || json!("2001-02-03T04:05:06Z");
    [
        ("verified", json!(true)),
        ("status", json!("blocked")),
        ("id", json!("5c7c0de0-0000-4000-8000-000000000001")),
        ("createdAt", long_ago()),
        ("updatedAt", long_ago()),
        ("registeredAt", long_ago()),
        ("lastLoginAt", long_ago()),
    ]
}

const fn body(name: &'static str, meaning: Meaning, spoil: fn(Value) -> String) -> Defect {
    Defect { name, meaning, spoil: Spoil::Body(spoil) }
}

const fn item(name: &'static str, meaning: Meaning, spoil: fn(&mut Value)) -> Defect {
    Defect { name, meaning, spoil: Spoil::Item(spoil) }
}

pub static ALL: [Defect; 25] = [
    body("truncated-json", Meaning::Nothing, |body| {
        body.to_string().trim_end_matches(['}', ']']).to_owned()
    }),
    body("empty-body", Meaning::Nothing, |_| String::new()),
    body("null-body", Meaning::Nothing, |_| "null".to_owned()),
    body("array-body", Meaning::Any, |body| body["members"].to_string()),
    body("no-members", Meaning::Nothing, |_| "{}".to_owned()),
    body("null-members", Meaning::Nothing, |_| json!({ "members": null }).to_string()),
    body("object-members", Meaning::Any, |body| {
        json!({ "members": body["members"][0] }).to_string()
    }),
    body("text-members", Meaning::Any, |body| {
        json!({ "members": body["members"][0]["email"] }).to_string()
    }),
    body("text-groups", Meaning::Any, |body| {
        let id = body["accessGroupIds"].get(0).cloned().unwrap_or(json!(uuid::Uuid::new_v4()));
        with_groups(body, id)
    }),
    body("number-group-id", Meaning::Any, |body| with_groups(body, json!([7]))),
    body("malformed-group-id", Meaning::Any, |body| with_groups(body, json!(["not-a-uuid"]))),
    body("empty-group-id", Meaning::Any, |body| with_groups(body, json!([""]))),
    body("null-groups", Meaning::Any, |body| with_groups(body, Value::Null)),
    item("null-item", Meaning::Nothing, |item| *item = Value::Null),
    item("text-item", Meaning::Any, |item| *item = item["email"].clone()),
    item("no-email", Meaning::Nothing, |item| *item = json!({ "displayName": item["email"] })),
    item("null-email", Meaning::Nothing, |item| {
        *item = json!({ "email": null, "displayName": item["email"] })
    }),
    item("number-email", Meaning::Nothing, |item| {
        *item = json!({ "email": 7, "displayName": item["email"] })
    }),
    item("array-email", Meaning::Any, |item| set(item, "email", json!([item["email"]]))),
    item("number-name", Meaning::Field("displayName", "\"7\""), |item| {
        set(item, "displayName", json!(7))
    }),
    item("object-name", Meaning::Nothing, |item| set(item, "displayName", json!({ "first": "A" }))),
    item("text-paid", Meaning::Field("paid", "false"), |item| set(item, "paid", json!("false"))),
    item("number-paid", Meaning::Field("paid", "true"), |item| set(item, "paid", json!(1))),
    item("null-paid", Meaning::Any, |item| set(item, "paid", Value::Null)),
    item("read-only-fields", Meaning::ReadOnly, |item| {
        read_only_fields().into_iter().for_each(|(field, value)| set(item, field, value))
    }),
];

fn with_groups(mut body: Value, groups: Value) -> String {
    body["accessGroupIds"] = groups;
    body.to_string()
}

/// Another defect may have made the item something other than an object.
fn set(item: &mut Value, field: &str, value: Value) {
    if let Some(fields) = item.as_object_mut() {
        fields.insert(field.into(), value);
    }
}
