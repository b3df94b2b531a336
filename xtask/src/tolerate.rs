//! Loosens a copy of the spec, so that the client is tolerant while the harness stays strict.

use heck::ToUpperCamelCase;
use serde_json::{Map, Value, json};

use crate::document::{self, JSON, child, entries, items, text};

const SCHEMAS: &str = "/components/schemas";

/// Gives bodies and enums that are written in place a name, so that later steps meet one form.
pub fn name_schemas(document: &mut Value) {
    for route in document::routes(document) {
        let operation = document::at(document, &route.at);
        let name = format!("{}Body", text(&operation["operationId"]).to_upper_camel_case());
        let body = match operation["requestBody"]["$ref"].as_str() {
            Some(shared) => shared.trim_start_matches('#').to_owned(),
            None => format!("{}/requestBody", route.at),
        };
        let at = format!("{}/schema", child(&format!("{body}/content"), JSON));
        if document::at(document, &at)["type"] == "object" {
            move_to_components(document, &at, name);
        }
    }
    for at in document::schemas(document) {
        let schema = document::at(document, &at);
        if let ["", "components", "schemas", owner, "properties", property] =
            at.split('/').collect::<Vec<_>>()[..]
            && is_choice_of_words(schema)
            && schema["nullable"] != true
        {
            move_to_components(document, &at, format!("{owner}_{property}").to_upper_camel_case());
        }
    }
}

fn move_to_components(document: &mut Value, at: &str, mut name: String) {
    while document.pointer(&child(SCHEMAS, &name)).is_some() {
        name.push_str("Inline");
    }
    if let Some(schema) = document.pointer_mut(at) {
        let schema = std::mem::replace(schema, json!({ "$ref": format!("#{SCHEMAS}/{name}") }));
        document["components"]["schemas"][name] = schema;
    }
}

pub fn loosen(document: &mut Value) {
    keep_only_success(document);
    let_updates_send_empty_lists(document);
    for at in document::schemas(document) {
        if let Some(Value::Object(schema)) = document.pointer_mut(&at) {
            // The server applies its defaults, so a request holds only what its caller has set.
            schema.remove("default");
            leave_checks_to_the_server(schema);
            require_explicit_choices(schema);
            name_the_open_enum(schema);
        }
    }
    open_enums(document);
}

/// Most statuses are inferred, so any 2xx counts. The written layer reads errors, of any shape,
/// and hands over a body that is not JSON as it came.
fn keep_only_success(document: &mut Value) {
    for route in document::routes(document) {
        let success = document::success(document, document::at(document, &route.at));
        let mut reply = json!({ "description": "" });
        if let Some(body) = success.and_then(|reply| reply["content"].get(JSON)) {
            reply["content"][JSON] = body.clone();
        }
        if let Some(operation) = document.pointer_mut(&route.at) {
            operation["responses"] = json!({ "2XX": reply });
        }
    }
}

/// The names of the schemas that are the body of a PATCH.
pub fn updates(document: &Value) -> Vec<String> {
    let routes = document::routes(document).into_iter().filter(|route| route.method == "patch");
    let name = |route: document::Route| {
        let body = document::resolve(document, &document::at(document, &route.at)["requestBody"]);
        let target = body["content"][JSON]["schema"]["$ref"].as_str()?;
        Some(target.rsplit('/').next()?.to_owned())
    };
    routes.filter_map(name).collect()
}

/// In an update, an empty list differs from one that is left out.
fn let_updates_send_empty_lists(document: &mut Value) {
    for name in updates(document) {
        let properties = document.pointer_mut(&format!("{}/properties", child(SCHEMAS, &name)));
        for (_, property) in properties.and_then(Value::as_object_mut).into_iter().flatten() {
            if property["type"] == "array" {
                property["nullable"] = true.into();
            }
        }
    }
}

/// These would cost a regex crate, `NonZero` numbers, or an enum for "at least one of".
fn leave_checks_to_the_server(schema: &mut Map<String, Value>) {
    for key in ["pattern", "minimum", "maximum", "minProperties", "maxProperties"] {
        schema.remove(key);
    }
    let only_requires = |part: &Value| entries(part).all(|(key, _)| key == "required");
    if schema.get("anyOf").is_some_and(|parts| items(parts).iter().all(only_requires)) {
        schema.remove("anyOf");
    }
    // Only a plain `password` is turned into a `Secret`.
    if schema.get("format").is_some_and(|format| format == "password") {
        schema
            .retain(|key, _| ["type", "format", "description", "nullable"].contains(&key.as_str()));
    }
}

fn require_explicit_choices(schema: &mut Map<String, Value>) {
    let mut required = schema.get("required").map(items).unwrap_or_default().to_vec();
    for (name, property) in schema.get("properties").into_iter().flat_map(entries) {
        if property[document::EXPLICIT] == true {
            required.push(json!(name));
        }
    }
    if !required.is_empty() {
        schema.insert("required".into(), required.into());
    }
}

/// "One of this enum, or any other string" needs no type of its own, since every enum is opened.
fn name_the_open_enum(schema: &mut Map<String, Value>) {
    if let Some([Value::Object(named), other]) = schema.get("anyOf").map(items)
        && named.contains_key("$ref")
        && *other == json!({ "type": "string" })
    {
        *schema = named.clone();
    }
}

/// With a closed enum, one new value would lose a whole reply.
fn open_enums(document: &mut Value) {
    let Some(Value::Object(schemas)) = document.pointer_mut(SCHEMAS) else { return };
    let closed: Vec<_> = schemas
        .iter()
        .filter(|(_, schema)| is_choice_of_words(schema))
        .map(|(name, schema)| (name.clone(), schema.clone()))
        .collect();
    for (name, schema) in closed {
        let known = format!("Known{name}");
        let open = json!({
            "description": schema["description"],
            "oneOf": [
                { "title": "Known", "allOf": [{ "$ref": format!("#{SCHEMAS}/{known}") }] },
                { "title": "Other", "type": "string" },
            ],
        });
        schemas.insert(name, open);
        schemas.insert(known, schema);
    }
}

fn is_choice_of_words(schema: &Value) -> bool {
    schema["type"] == "string" && schema.get("enum").is_some()
}
