//! Finds the mistakes in a spec that the generator would pass over or panic on.

use serde_json::Value;

use crate::document::{self, COMBINERS, child, entries, items, place, text};

const ANY_TYPE: &str = "type title description default example enum nullable readOnly writeOnly \
                        deprecated externalDocs xml discriminator allOf anyOf oneOf not";
const NUMBER: &str = "format minimum maximum exclusiveMinimum exclusiveMaximum multipleOf";
/// Each type, with its own keywords and its formats.
const TYPES: [(&str, &str, &str); 6] = [
    ("array", "items minItems maxItems uniqueItems", ""),
    ("boolean", "", ""),
    ("integer", NUMBER, "int32 int64"),
    ("number", NUMBER, "float double"),
    ("object", "properties required additionalProperties minProperties maxProperties", ""),
    (
        "string",
        "format minLength maxLength pattern",
        "binary byte date date-time duration email hostname ipv4 ipv6 password time uri \
         uri-reference uuid",
    ),
];
/// Outside schemas, the keywords that openapiv3 does not write back when they are false or empty.
const MAY_BE_EMPTY: &str = "allowEmptyValue allowReserved callbacks content deprecated encoding \
                            examples explode headers links parameters requestBodies required \
                            responses schemas securitySchemes servers tags";

/// One line for each mistake, with its place. `understood` is the document after a trip through
/// openapiv3, which drops unknown keys in silence.
pub fn mistakes(document: &Value, understood: &Value) -> Vec<String> {
    let mut lint = Lint { document, schemas: document::schemas(document), found: Vec::new() };
    lint.compare(document, understood, "");
    for at in lint.schemas.clone() {
        lint.schema(&at);
    }
    lint.found
}

struct Lint<'a> {
    document: &'a Value,
    schemas: Vec<String>,
    found: Vec<String>,
}

impl Lint<'_> {
    fn report(&mut self, at: &str, mistake: impl std::fmt::Display) {
        self.found.push(format!("{} {mistake}", place(at)));
    }

    fn compare(&mut self, written: &Value, understood: &Value, at: &str) {
        if self.schemas.iter().any(|schema| schema == at) || self.is_reference(written, at) {
            return;
        }
        for (index, item) in items(written).iter().enumerate() {
            self.compare(item, &understood[index], &format!("{at}/{index}"));
        }
        for (key, value) in entries(written) {
            match understood.get(key) {
                _ if key.starts_with("x-") => {
                    let is_operation = written.get("responses").is_some();
                    let ours = [document::SEND_ONCE];
                    self.extension(key, value, if is_operation { &ours } else { &[] }, at);
                }
                _ if key == "example" => {}
                Some(kept) => self.compare(value, kept, &child(at, key)),
                None if is_empty(value) && has(MAY_BE_EMPTY, key) => {}
                None => self.unknown_keyword(key, at),
            }
        }
    }

    fn is_reference(&mut self, node: &Value, at: &str) -> bool {
        let Some(target) = node["$ref"].as_str() else { return false };
        if !target.starts_with("#/") || document::resolve(self.document, node).is_null() {
            self.report(at, format!("refers to {target}, which does not exist"));
        }
        for (key, _) in entries(node).filter(|(key, _)| *key != "$ref") {
            self.report(at, format!("has `{key}` beside a `$ref`, where OpenAPI 3.0 ignores it"));
        }
        true
    }

    fn schema(&mut self, at: &str) {
        let schema = document::at(self.document, at);
        if self.is_reference(schema, at) {
            return;
        }
        let kind = schema["type"].as_str();
        let types: Vec<_> =
            TYPES.iter().filter(|(name, ..)| kind.is_none_or(|kind| kind == *name)).collect();
        if types.is_empty() {
            return self.report(at, format!("has the unknown type `{}`", text(&schema["type"])));
        }
        for (key, value) in entries(schema) {
            if key.starts_with("x-") {
                self.extension(key, value, &[document::EXPLICIT], at);
            } else if !has(ANY_TYPE, key) && !types.iter().any(|(_, own, _)| has(own, key)) {
                self.unknown_keyword(key, at);
            }
        }
        if let Some(format) = schema["format"].as_str() {
            let known: Vec<_> = types.iter().flat_map(|kind| kind.2.split_whitespace()).collect();
            if !known.is_empty() && !known.contains(&format) {
                let known = known.join(", ");
                self.report(at, format!("has the unknown format `{format}`; use one of {known}"));
            }
        }
        let properties =
            document::properties(self.document, document::at(self.document, whole(at)));
        for name in items(&schema["required"]).iter().map(text) {
            if !properties.contains_key(name) {
                self.report(at, format!("requires `{name}`, which is not among its properties"));
            }
        }
    }

    /// Other tools' extensions are not ours to judge.
    fn extension(&mut self, key: &str, value: &Value, ours: &[&str], at: &str) {
        if ours.contains(&key) && !value.is_boolean() {
            self.report(at, format!("has an `{key}` that is not true or false"));
        } else if key.starts_with("x-client") && !ours.contains(&key) {
            self.report(at, format!("has `{key}`, which docs/codegen.md does not list there"));
        }
    }

    fn unknown_keyword(&mut self, key: &str, at: &str) {
        self.report(at, format!("has the keyword `{key}`, which OpenAPI 3.0 does not know there"));
    }
}

/// The schema that `at` is a part of, through `allOf` and its like: parts share their properties.
fn whole(at: &str) -> &str {
    match at.rsplitn(3, '/').collect::<Vec<_>>()[..] {
        [_, key, parent] if COMBINERS.contains(&key) => whole(parent),
        _ => at,
    }
}

fn has(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::Bool(flag) => !flag,
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.is_empty(),
        _ => false,
    }
}
