//! Ways to make a request malformed: a flaw, at a node of the request's schema. What takes the place
//! of an address leaves the run's tag in the name, so that the clean-up can find it if it is stored.

use std::fmt;
use std::str::FromStr;

use serde_json::{Value, json};

use crate::spec::{Kind, Schema, Spec};

/// The trait of a body that cannot be parsed.
pub const NOT_JSON: &str = "not JSON";

pub const ITEM: &str = "/members/0";
pub const EMAIL: &str = "/members/0/email";
pub const GROUPS: &str = "/accessGroupIds";

/// The words for a defect's name. Baselines store those names, so they are permanent.
const PLACES: [(&str, &str); 8] = [
    ("body", ""),
    ("members", "/members"),
    ("item", ITEM),
    ("email", EMAIL),
    ("name", "/members/0/displayName"),
    ("paid", "/members/0/paid"),
    ("groups", GROUPS),
    ("group-id", "/accessGroupIds/0"),
];
const FLAWS: [(&str, Flaw); 10] = [
    ("null", Flaw::Type(Kind::Null)),
    ("boolean", Flaw::Type(Kind::Boolean)),
    ("number", Flaw::Type(Kind::Number)),
    ("text", Flaw::Type(Kind::Text)),
    ("array", Flaw::Type(Kind::Array)),
    ("object", Flaw::Type(Kind::Object)),
    ("no", Flaw::Missing),
    ("empty", Flaw::Empty),
    ("malformed", Flaw::Malformed),
    ("excessive", Flaw::Excessive),
];
const OTHERS: [(&str, Flaw, &str); 2] =
    [("truncated-json", Flaw::Truncated, ""), ("read-only-fields", Flaw::ReadOnly, ITEM)];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Defect {
    flaw: Flaw,
    /// A JSON pointer into the body, in which the first item stands for the one that has it.
    pub place: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flaw {
    Type(Kind),
    Missing,
    Empty,
    /// Text that its format, its pattern or its list of values rules out.
    Malformed,
    /// Just over its upper bound.
    Excessive,
    Truncated,
    ReadOnly,
}

/// How a server may interpret the malformed part, if it does not refuse it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// Nobody may be created from it.
    Nothing,
    /// Its member has to have this value in this field.
    Field(String, Value),
    /// The server may read it in the obvious way, or ignore it.
    Any,
}

/// Every defect that the spec gives a request.
pub fn all(spec: &Spec) -> Vec<Defect> {
    let mut all = Vec::from(OTHERS.map(|(_, flaw, place)| Defect { flaw, place: place.into() }));
    all.push(Defect { flaw: Flaw::Empty, place: String::new() });
    walk(spec.request(), "", false, &mut all);
    all
}

fn walk(node: Schema<'_>, place: &str, is_required: bool, all: &mut Vec<Defect>) {
    let (kinds, has) = (node.kinds(), |keyword| node.keyword(keyword).is_some());
    let others = Kind::ALL.into_iter().filter(|kind| !kinds.is_empty() && !kinds.contains(kind));
    let mut flaws =
        Vec::from_iter(others.map(Flaw::Type).chain(is_required.then_some(Flaw::Missing)));
    // Addresses, and the size of a batch, have cases and rules of their own.
    if ![EMAIL, "/members"].contains(&place) {
        let has_a_form = node.kind() == Some(Kind::Text)
            && ["format", "pattern", "enum"].map(has).contains(&true);
        let has_a_least = ["minLength", "minItems"].iter().any(|it| node.number(it) > Some(0));
        flaws.extend(has_a_form.then_some(Flaw::Malformed));
        flaws.extend((has_a_form || has_a_least).then_some(Flaw::Empty));
        flaws.extend(excessive(node, &Value::Null).map(|_| Flaw::Excessive));
    }
    all.extend(flaws.into_iter().map(|flaw| Defect { flaw, place: place.into() }));
    if has("items") {
        walk(node.at("/0"), &format!("{place}/0"), false, all);
    }
    for (name, field) in node.writable_fields().filter(|(name, _)| !name.contains('/')) {
        walk(field, &format!("{place}/{name}"), node.requires(name), all);
    }
}

/// The fields that only replies have, each with a value that no new member has.
pub fn read_only_fields(spec: &Spec) -> impl Iterator<Item = (&'static str, Value)> {
    let long_ago = || json!("2001-02-03T04:05:06Z");
    let fields = [
        ("verified", json!(true)),
        ("status", json!("blocked")),
        ("id", json!("5c7c0de0-0000-4000-8000-000000000001")),
        ("createdAt", long_ago()),
        ("updatedAt", long_ago()),
        ("registeredAt", long_ago()),
        ("lastLoginAt", long_ago()),
    ];
    fields.into_iter().filter(|(name, _)| spec.item().writable_fields().all(|it| it.0 != *name))
}

impl Defect {
    pub fn is_of_an_item(&self) -> bool {
        self.place.starts_with(ITEM)
    }

    pub fn sets_read_only_fields(&self) -> bool {
        self.flaw == Flaw::ReadOnly
    }

    /// The last word of its name, such as `paid`.
    pub fn field(&self) -> String {
        self.to_string().rsplit(['-', '/']).next().unwrap_or_default().into()
    }

    /// The part of the request that it breaks, as trait names. Each part has its own, since a fault
    /// in parsing one says nothing about another.
    pub fn parts(&self) -> &'static [&'static str] {
        match (self.flaw, self.word()) {
            (Flaw::Truncated, _) => &[NOT_JSON],
            (Flaw::ReadOnly, _) => &["fields of a reply"],
            (Flaw::Empty, "body") => &[NOT_JSON, "bad member list"],
            (_, "body" | "members") => &["bad member list"],
            (_, "groups" | "group-id") => &["bad group list"],
            (_, "item" | "email") => &["bad item"],
            (_, "name") => &["bad name"],
            (_, "paid") => &["bad paid"],
            _ => &["bad further field"],
        }
    }

    /// Whether it could take the tag out of an address or a name.
    pub fn endangers_the_tag(&self) -> bool {
        ["item", "email", "name"].contains(&self.word()) && !self.sets_read_only_fields()
    }

    pub fn meaning(&self, spec: &Spec) -> Meaning {
        let node = spec.request().at(&self.place);
        let leaves_nobody = match (self.flaw, self.word()) {
            (Flaw::ReadOnly | Flaw::Type(Kind::Text | Kind::Array), _) => false,
            (Flaw::Type(Kind::Object), place) => place == "email",
            (_, place) => ["body", "members", "item", "email"].contains(&place),
        };
        match (self.optional_scalar(node), self.flaw, node.kind()) {
            _ if leaves_nobody => Meaning::Nothing,
            (Some(field), Flaw::Type(Kind::Number), Some(Kind::Text)) => {
                Meaning::Field(field.into(), json!("7"))
            }
            (Some(field), Flaw::Type(Kind::Number), _) => Meaning::Field(field.into(), json!(true)),
            (Some(field), Flaw::Type(Kind::Text | Kind::Array | Kind::Object), _) => {
                Meaning::Field(field.into(), node.sample())
            }
            _ => Meaning::Any,
        }
    }

    /// The text of the body, with this defect of the body as a whole.
    pub fn spoil_body(&self, mut body: Value, spec: &Spec) -> String {
        match (self.flaw, self.word()) {
            (Flaw::Truncated, _) => return body.to_string().trim_end_matches(['}', ']']).into(),
            (Flaw::Empty, "body") => return String::new(),
            (Flaw::Type(Kind::Array), "body") => body = body["members"].take(),
            _ => self.spoil(&mut body, spec.request(), &self.place),
        }
        body.to_string()
    }

    pub fn spoil_item(&self, item: &mut Value, spec: &Spec) {
        let keeps_the_address = self.flaw == Flaw::Type(Kind::Array);
        // Another defect may have made the item something other than an object.
        let Some(fields) = item.as_object_mut() else { return };
        if self.sets_read_only_fields() {
            return fields.extend(read_only_fields(spec).map(|(name, value)| (name.into(), value)));
        } else if self.place == EMAIL && !keeps_the_address {
            fields.insert("displayName".into(), fields.get("email").cloned().unwrap_or_default());
        } else if let Some(field) = self.optional_scalar(spec.request().at(&self.place)) {
            // Its meaning is that of the sample, whatever the item had there.
            fields.remove(field);
        }
        self.spoil(item, spec.item(), self.place.strip_prefix(ITEM).unwrap_or_default());
    }

    /// `way` leads from `value` to the flaw's place. What is missing on it is filled with samples.
    fn spoil(&self, value: &mut Value, node: Schema<'_>, way: &str) {
        let Some(way) = way.strip_prefix('/') else { return *value = self.flawed(value, node) };
        let (key, rest) = way.split_at(way.find('/').unwrap_or(way.len()));
        match value {
            Value::Object(fields) if rest.is_empty() && self.flaw == Flaw::Missing => {
                fields.remove(key);
            }
            Value::Object(fields) => {
                let field = fields.entry(key).or_insert_with(|| node.field(key).sample());
                self.spoil(field, node.field(key), rest);
            }
            Value::Array(values) => {
                values.resize_with(values.len().max(1), || node.at("/0").sample());
                self.spoil(&mut values[0], node.at("/0"), rest);
            }
            _ => {}
        }
    }

    /// A value of another type says what the good one does, as far as it can.
    fn flawed(&self, good: &Value, node: Schema<'_>) -> Value {
        match self.flaw {
            Flaw::Type(Kind::Boolean) => json!(true),
            Flaw::Type(Kind::Number) => json!(if good.is_boolean() { 1 } else { 7 }),
            Flaw::Type(Kind::Text) => json!(text_of(good)),
            Flaw::Type(Kind::Array) => json!([good]),
            Flaw::Type(Kind::Object) if good[0].is_object() => good[0].clone(),
            Flaw::Type(Kind::Object) => json!({ "first": good.get(0).unwrap_or(good) }),
            Flaw::Empty if good.is_array() => json!([]),
            Flaw::Empty => json!(""),
            Flaw::Malformed => json!(format!("not-a-{}", node.format().unwrap_or("value"))),
            Flaw::Excessive => excessive(node, good).unwrap_or_default(),
            Flaw::Type(Kind::Null) | Flaw::Missing | Flaw::Truncated | Flaw::ReadOnly => {
                Value::Null
            }
        }
    }

    /// The name of its field, if that is one of an item which a member shows as it is.
    fn optional_scalar(&self, node: Schema<'_>) -> Option<&str> {
        let field = self.place.strip_prefix(ITEM)?.strip_prefix('/')?;
        let is_scalar = matches!(node.kind(), Some(Kind::Boolean | Kind::Number | Kind::Text));
        (is_scalar && self.place != EMAIL && !field.contains('/')).then_some(field)
    }

    fn word(&self) -> &str {
        PLACES.iter().find(|(_, place)| *place == self.place).map_or(&self.place, |it| it.0)
    }
}

fn text_of(value: &Value) -> String {
    match (value, value.get("email").or(value.get(0))) {
        (Value::String(text), _) => text.clone(),
        (_, Some(part)) => text_of(part),
        (_, None) => value.to_string(),
    }
}

fn excessive(node: Schema<'_>, good: &Value) -> Option<Value> {
    let text = node.size("maxLength").map(|most| json!("n".repeat(most + 1)));
    let list = node.size("maxItems").map(|most| json!(vec![&good[0]; most + 1]));
    let number = node.keyword("maximum").and_then(|most| most.as_i64()?.checked_add(1));
    text.or(list).or(number.map(Value::from))
}

/// Its name, such as `text-paid`, or `null-/members/0/locale` for a further field.
impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut others = OTHERS.iter().filter(|it| it.1 == self.flaw).map(|it| it.0.to_owned());
        let flaws = FLAWS.iter().filter(|(_, flaw)| *flaw == self.flaw);
        let name = flaws.map(|(flaw, _)| format!("{flaw}-{}", self.word())).next();
        f.write_str(&name.or_else(|| others.next()).unwrap_or_default())
    }
}

impl FromStr for Defect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let usual = name.split_once('-').and_then(|(flaw, word)| {
            let known = PLACES.iter().find(|it| it.0 == word).map(|it| it.1);
            let place = known.or(word.starts_with('/').then_some(word))?;
            Some((FLAWS.iter().find(|it| it.0 == flaw)?.1, place))
        });
        let other = OTHERS.iter().find(|it| it.0 == name).map(|it| (it.1, it.2));
        let (flaw, place) = usual.or(other).ok_or(format!("no defect is named {name:?}"))?;
        Ok(Self { flaw, place: place.into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::fixtures::changed;

    fn body_with(defect: &Defect, spec: &Spec) -> String {
        let mut body = json!({ "members": [{ "email": "a@b.co" }] });
        if !defect.is_of_an_item() {
            return defect.spoil_body(body, spec);
        }
        defect.spoil_item(&mut body["members"][0], spec);
        body.to_string()
    }

    #[test]
    fn every_node_gets_every_other_type_and_every_defect_breaks_the_spec() {
        let tag = json!({ "type": "string", "maxLength": 8, "pattern": "^[a-z]+$" });
        let tags = json!({ "type": "array", "maxItems": 2, "items": tag });
        let spec = changed(&[("NewMember/properties/tags", tags)]).unwrap();
        let all = all(&spec);
        let places = PLACES.map(|it| it.1).into_iter();
        for place in places.chain(["/members/0/tags", "/members/0/tags/0"]) {
            let types =
                all.iter().filter(|it| it.place == place && matches!(it.flaw, Flaw::Type(_)));
            assert_eq!(types.count() + spec.request().at(place).kinds().len(), 6, "{place}");
        }
        for defect in all {
            let body = body_with(&defect, &spec);
            assert_eq!(spec.allows_request(&body), defect.sets_read_only_fields(), "{body}");
            assert_eq!(defect.to_string().parse(), Ok(defect));
        }
    }

    #[test]
    fn the_names_that_baselines_store_keep_their_bodies_and_their_meanings() {
        let field = |name: &str, value| Meaning::Field(name.into(), value);
        for (name, part, meaning) in [
            ("truncated-json", r#"{"members":[{"email":"a@b.co""#, Meaning::Nothing),
            ("array-body", r#"[{"email":"a@b.co"}]"#, Meaning::Any),
            ("no-members", "{}", Meaning::Nothing),
            ("object-members", r#"{"members":{"email":"a@b.co"}}"#, Meaning::Any),
            ("text-members", r#"{"members":"a@b.co"}"#, Meaning::Any),
            ("malformed-group-id", r#"["not-a-uuid"]"#, Meaning::Any),
            ("null-item", "[null]", Meaning::Nothing),
            ("no-email", r#"[{"displayName":"a@b.co"}]"#, Meaning::Nothing),
            ("array-email", r#"[{"email":["a@b.co"]}]"#, Meaning::Any),
            ("number-name", r#""displayName":7"#, field("displayName", json!("7"))),
            ("text-paid", r#""paid":"false""#, field("paid", json!(false))),
            ("number-paid", r#""paid":1"#, field("paid", json!(true))),
            ("null-paid", r#""paid":null"#, Meaning::Any),
        ] {
            let (defect, spec) = (name.parse::<Defect>().unwrap(), Spec::default());
            assert!(body_with(&defect, &spec).contains(part), "{name}");
            assert_eq!(defect.meaning(&spec), meaning, "{name}");
        }
    }
}
