//! One node of a schema.

use jsonschema::Validator;
use serde_json::{Value, json};

/// No text or list is made longer than this, whatever its bounds.
const LONGEST: usize = 5000;

/// A JSON Schema with no `$ref` and no `allOf`. That of a place which the spec lacks is null.
#[derive(Clone, Copy, Debug)]
pub struct Schema<'a>(pub(super) &'a Value);

/// A type of JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Null,
    Boolean,
    Number,
    Text,
    Array,
    Object,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Null, Self::Boolean, Self::Number, Self::Text, Self::Array, Self::Object];

    fn named(name: &Value) -> Option<Self> {
        Some(match name.as_str()? {
            "null" => Self::Null,
            "boolean" => Self::Boolean,
            "integer" | "number" => Self::Number,
            "string" => Self::Text,
            "array" => Self::Array,
            "object" => Self::Object,
            _ => return None,
        })
    }
}

impl<'a> Schema<'a> {
    pub fn exists(self) -> bool {
        !self.0.is_null()
    }

    /// The node that describes the value at this JSON pointer.
    pub fn at(self, pointer: &str) -> Self {
        pointer.split('/').skip(1).fold(self, |node, part| match node.keyword("items") {
            Some(items) => Self(items),
            None => node.field(part),
        })
    }

    pub fn field(self, name: &str) -> Self {
        Self(&self.0["properties"][name])
    }

    pub fn keyword(self, name: &str) -> Option<&'a Value> {
        self.0.get(name)
    }

    pub fn number(self, keyword: &str) -> Option<usize> {
        self.keyword(keyword)?.as_u64()?.try_into().ok()
    }

    /// A bound on its size, if a value of that size is fit to send.
    pub fn size(self, keyword: &str) -> Option<usize> {
        self.number(keyword).filter(|size| *size <= LONGEST)
    }

    pub fn format(self) -> Option<&'a str> {
        self.keyword("format")?.as_str()
    }

    pub fn requires(self, field: &str) -> bool {
        self.0["required"].as_array().is_some_and(|names| names.iter().any(|name| name == field))
    }

    pub fn writable_fields(self) -> impl Iterator<Item = (&'a str, Self)> {
        self.fields().filter(|(_, field)| field.0["readOnly"] != true)
    }

    pub fn readable_fields(self) -> impl Iterator<Item = (&'a str, Self)> {
        self.fields().filter(|(_, field)| field.0["writeOnly"] != true)
    }

    fn fields(self) -> impl Iterator<Item = (&'a str, Self)> {
        let fields = self.0["properties"].as_object().into_iter().flatten();
        fields.map(|(name, field)| (name.as_str(), Self(field)))
    }

    /// The parts of its `anyOf` or `oneOf`.
    pub fn alternatives(self) -> impl Iterator<Item = Self> {
        ["anyOf", "oneOf"]
            .into_iter()
            .filter_map(move |it| self.0[it].as_array())
            .flatten()
            .map(Self)
    }

    /// The types that it allows, the main one first. Empty if it names none.
    pub fn kinds(self) -> Vec<Kind> {
        match &self.0["type"] {
            Value::Array(names) => names.iter().filter_map(Kind::named).collect(),
            Value::Null if self.keyword("properties").is_some() => vec![Kind::Object],
            name => Vec::from_iter(Kind::named(name)),
        }
    }

    pub fn kind(self) -> Option<Kind> {
        self.kinds().first().copied()
    }

    /// A plain value of its type and format. It need not keep to its other keywords.
    pub fn sample(self) -> Value {
        if let Some(first) = self.0["enum"].get(0) {
            return first.clone();
        }
        match self.kind() {
            None | Some(Kind::Null) => self.alternatives().next().map_or(Value::Null, Self::sample),
            Some(Kind::Boolean) => json!(false),
            Some(Kind::Number) => json!(7),
            Some(Kind::Text) => json!(match self.format() {
                Some("uuid") => "5c7c0de0-0000-4000-8000-000000000002",
                Some("date") => "2001-02-03",
                Some("time") => "04:05:06Z",
                Some("date-time") => "2001-02-03T04:05:06Z",
                Some("email") => "reader@example.com",
                Some("uri" | "url" | "uri-reference") => "https://example.com/reader",
                Some("hostname") => "example.com",
                Some("ipv4") => "192.0.2.1",
                Some("ipv6") => "2001:db8::1",
                _ => "reader",
            }),
            Some(Kind::Array) => json!([self.at("/0").sample()]),
            Some(Kind::Object) => {
                self.writable_fields().map(|(name, field)| (name, field.sample())).collect()
            }
        }
    }

    pub fn validator(self) -> Result<Validator, String> {
        let options = jsonschema::draft202012::options().should_validate_formats(true);
        options.build(self.0).map_err(|error| format!("a schema is invalid: {error}"))
    }
}
