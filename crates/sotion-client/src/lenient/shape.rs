//! Fits JSON to the spec, so that a value that is out of shape costs no more than itself.

use std::sync::LazyLock;

use chrono::{DateTime, Utc};
use serde_json::{Map, Value};
use uuid::Uuid;

use super::oddity::Oddity;

static SPEC: LazyLock<Value> = LazyLock::new(|| crate::spec::SPEC.parse().unwrap_or_default());

/// Reads what is plain in the reply to `operation`, and takes out what is not. An object that lacks
/// a required field goes as a whole.
pub fn fit(operation: &str, reply: &mut Value, oddities: &mut Vec<Oddity>) {
    let mut operations = entries(&SPEC["paths"]).flat_map(|(_, path)| entries(path));
    let schema = operations
        .find(|(_, one)| one["operationId"] == operation)
        .and_then(|(_, one)| entries(&one["responses"]).find(|(status, _)| status.starts_with('2')))
        .map(|(_, success)| &resolve(success)["content"]["application/json"]["schema"]);
    if let Some(schema) = schema {
        fits(reply, schema, "", oddities);
    }
}

/// Like [`fit`], for a value that has the spec's schema of this name.
pub fn fit_schema(name: &str, value: &mut Value) {
    fits(value, &SPEC["components"]["schemas"][name], "", &mut Vec::new());
}

/// Whether two names differ only in case and punctuation, as `displayName` and `display_name` do.
fn alike(one: &str, other: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase())
    }
    letters(one).eq(letters(other))
}

/// Gives the field `name` that spelling, if it has another.
pub fn respell(object: &mut Map<String, Value>, name: &str) {
    if !object.contains_key(name)
        && let Some(key) = object.keys().find(|key| alike(key, name)).cloned()
        && let Some(value) = object.remove(&key)
    {
        object.insert(name.to_owned(), value);
    }
}

pub fn whole_number(value: &Value) -> Option<i64> {
    let number = || value.as_f64().or_else(|| value.as_str()?.trim().parse().ok());
    let is_exact = |number: &f64| number.fract() == 0.0 && number.abs() < 2_f64.powi(53);
    value.as_i64().or_else(|| number().filter(is_exact).map(|number| number as i64))
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn resolve(schema: &Value) -> &Value {
    let target = schema["$ref"].as_str().and_then(|to| SPEC.pointer(to.strip_prefix('#')?));
    target.map_or(schema, resolve)
}

fn fits(value: &mut Value, schema: &Value, path: &str, oddities: &mut Vec<Oddity>) -> bool {
    let schema = resolve(schema);
    let mut parts = schema["allOf"].as_array().into_iter().flatten();
    if !parts.all(|part| fits(value, part, path, oddities)) {
        return false;
    }
    match (schema["type"].as_str(), value) {
        (None, _) => true,
        (Some("object"), Value::Object(object)) => object_fits(object, schema, path, oddities),
        (Some("array"), Value::Array(items)) => {
            let mut paths = (0_usize..).map(|index| format!("{path}/{index}"));
            items.retain_mut(|item| {
                is_kept(item, &schema["items"], paths.next().unwrap_or_default(), oddities)
            });
            true
        }
        (Some(kind), value) => {
            let Some(meant) = meaning(value, kind, schema) else { return false };
            if meant != *value {
                oddities.push(Oddity::read(path, Some(std::mem::replace(value, meant))));
            }
            true
        }
    }
}

fn object_fits(
    object: &mut Map<String, Value>,
    schema: &Value,
    path: &str,
    oddities: &mut Vec<Oddity>,
) -> bool {
    for (name, property) in entries(&schema["properties"]) {
        respell(object, name);
        let Some(value) = object.get_mut(name) else { continue };
        if value.is_null() || !is_kept(value, property, format!("{path}/{name}"), oddities) {
            object.remove(name);
        }
    }
    let required = schema["required"].as_array().into_iter().flatten();
    required.filter_map(Value::as_str).all(|name| object.contains_key(name))
}

/// A value that has to go is noted once, as it came.
fn is_kept(value: &mut Value, schema: &Value, path: String, oddities: &mut Vec<Oddity>) -> bool {
    let (original, noted) = (value.clone(), oddities.len());
    let is_kept = fits(value, schema, &path, oddities);
    if !is_kept {
        oddities.truncate(noted);
        oddities.push(Oddity { path, value: Some(original), left_out: true });
    }
    is_kept
}

/// What a value plainly says, in the type that the spec gives it.
fn meaning(value: &Value, kind: &str, schema: &Value) -> Option<Value> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => return None,
    };
    let trimmed = text.trim();
    match (kind, schema["format"].as_str()) {
        ("integer", _) => whole_number(value).map(Value::from),
        ("number", _) => value.is_number().then(|| value.clone()),
        ("boolean", _) => match trimmed.to_ascii_lowercase().as_str() {
            "true" | "1" => Some(true.into()),
            "false" | "0" => Some(false.into()),
            _ => None,
        },
        ("string", Some("date-time")) => {
            trimmed.parse::<DateTime<Utc>>().ok().map(|_| trimmed.into())
        }
        ("string", Some("uuid")) => trimmed.parse::<Uuid>().ok().map(|_| trimmed.into()),
        ("string", _) => {
            let mut words = schema["enum"].as_array().into_iter().flatten();
            let word = words.find(|word| word.as_str().is_some_and(|word| alike(word, trimmed)));
            Some(word.cloned().unwrap_or_else(|| text.into()))
        }
        _ => None,
    }
}
