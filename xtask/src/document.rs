//! Finding things in an OpenAPI document.

use std::collections::BTreeMap;

use serde_json::Value;

/// On an operation: it is not repeated, even after a 429 or a failed connect.
pub const SEND_ONCE: &str = "x-client-send-once";
/// On an optional property: its default is dangerous, so the caller has to choose.
pub const EXPLICIT: &str = "x-client-explicit";

pub const JSON: &str = "application/json";
pub const COMBINERS: [&str; 3] = ["allOf", "anyOf", "oneOf"];
const METHODS: [&str; 8] = ["get", "post", "put", "patch", "delete", "head", "options", "trace"];
/// References may form a ring.
const MAX_DEPTH: usize = 32;

/// One method of one path.
pub struct Route {
    pub method: &'static str,
    pub path: String,
    /// The JSON pointer of its operation.
    pub at: String,
}

pub fn routes(document: &Value) -> Vec<Route> {
    let mut routes = Vec::new();
    for (path, item) in entries(&document["paths"]) {
        for method in METHODS.into_iter().filter(|method| item.get(method).is_some()) {
            let at = format!("{}/{method}", child("/paths", path));
            routes.push(Route { method, path: path.clone(), at });
        }
    }
    routes
}

/// The JSON pointer of every schema, each before those inside it.
pub fn schemas(document: &Value) -> Vec<String> {
    let mut found = Vec::new();
    find_schemas(document, "", &mut found);
    found
}

fn find_schemas(node: &Value, at: &str, found: &mut Vec<String>) {
    for (index, item) in items(node).iter().enumerate() {
        find_schemas(item, &format!("{at}/{index}"), found);
    }
    for (key, value) in entries(node) {
        if key == "schema" || at == "/components/schemas" {
            add_schema(value, child(at, key), found);
        } else if !matches!(key.as_str(), "example" | "examples") {
            find_schemas(value, &child(at, key), found);
        }
    }
}

fn add_schema(schema: &Value, at: String, found: &mut Vec<String>) {
    if !schema.is_object() {
        return;
    }
    found.push(at.clone());
    for (name, property) in entries(&schema["properties"]) {
        add_schema(property, child(&format!("{at}/properties"), name), found);
    }
    for key in ["items", "additionalProperties", "not"] {
        add_schema(&schema[key], child(&at, key), found);
    }
    for key in COMBINERS {
        for (index, part) in items(&schema[key]).iter().enumerate() {
            add_schema(part, format!("{at}/{key}/{index}"), found);
        }
    }
}

/// Follows `$ref`s. One that leads nowhere gives null.
pub fn resolve<'a>(document: &'a Value, mut node: &'a Value) -> &'a Value {
    for _ in 0..MAX_DEPTH {
        let Some(target) = node["$ref"].as_str() else { return node };
        node = at(document, target.trim_start_matches('#'));
    }
    &Value::Null
}

/// The properties of an object, with those that it takes in through `allOf` and its like.
pub fn properties<'a>(document: &'a Value, schema: &'a Value) -> BTreeMap<&'a str, &'a Value> {
    let parts = reachable(document, schema, |part| {
        COMBINERS.into_iter().flat_map(|key| items(&part[key])).collect()
    });
    let properties = parts.into_iter().flat_map(|part| entries(&part["properties"]));
    properties.map(|(name, property)| (name.as_str(), property)).collect()
}

/// `start`, and all that `next` leads to from there, each once and with its `$ref` followed.
pub fn reachable<'a>(
    document: &'a Value,
    start: &'a Value,
    next: impl Fn(&'a Value) -> Vec<&'a Value>,
) -> Vec<&'a Value> {
    let (mut found, mut waiting) = (Vec::<&Value>::new(), vec![start]);
    while let Some(node) = waiting.pop().map(|node| resolve(document, node)) {
        if !found.iter().any(|seen| std::ptr::eq(*seen, node)) {
            found.push(node);
            waiting.extend(next(node));
        }
    }
    found
}

/// The reply that stands for success. Of several, the last wins, so `2XX` beats `200`.
pub fn success<'a>(document: &'a Value, operation: &'a Value) -> Option<&'a Value> {
    let replies = entries(&operation["responses"]).filter(|(status, _)| status.starts_with('2'));
    replies.max_by_key(|(status, _)| *status).map(|(_, reply)| resolve(document, reply))
}

pub fn at<'a>(document: &'a Value, pointer: &str) -> &'a Value {
    document.pointer(pointer).unwrap_or(&Value::Null)
}

pub fn child(pointer: &str, key: &str) -> String {
    format!("{pointer}/{}", key.replace('~', "~0").replace('/', "~1"))
}

/// A pointer as a message shows it.
pub fn place(pointer: &str) -> String {
    format!("#{}", pointer.replace("/~1", "/").replace("~1", "/").replace("~0", "~"))
}

pub fn entries(node: &Value) -> impl Iterator<Item = (&String, &Value)> {
    node.as_object().into_iter().flatten()
}

pub fn items(node: &Value) -> &[Value] {
    node.as_array().map_or(&[], Vec::as_slice)
}

pub fn text(node: &Value) -> &str {
    node.as_str().unwrap_or_default()
}
