//! Loosens a copy of the spec, so that the client is tolerant while the harness stays strict.

use serde_json::{Value, json};

pub fn loosen(document: &mut Value) {
    open_enums(document);
    widen_statuses(document);
}

/// With a closed enum, one new value would lose a whole reply.
fn open_enums(document: &mut Value) {
    let Some(Value::Object(schemas)) = document.pointer_mut("/components/schemas") else { return };
    let closed: Vec<_> = schemas
        .iter()
        .filter(|(_, schema)| schema.get("enum").is_some())
        .map(|(name, schema)| (name.clone(), schema.clone()))
        .collect();
    for (name, schema) in closed {
        let known = format!("Known{name}");
        let open = json!({
            "description": schema["description"],
            "oneOf": [
                { "title": "Known", "allOf": [{ "$ref": format!("#/components/schemas/{known}") }] },
                { "title": "Other", "type": "string" },
            ],
        });
        schemas.insert(name, open);
        schemas.insert(known, schema);
    }
}

/// Most statuses are inferred, so only their class may count.
fn widen_statuses(document: &mut Value) {
    let Some(Value::Object(paths)) = document.get_mut("paths") else { return };
    let operations =
        paths.values_mut().filter_map(Value::as_object_mut).flat_map(|p| p.values_mut());
    for responses in operations.filter_map(|op| op.get_mut("responses")?.as_object_mut()) {
        // `4XX` sorts after `400`, so a class that is spelt out wins.
        for (status, response) in std::mem::take(responses) {
            let class = status.chars().next().filter(char::is_ascii_digit);
            responses.insert(class.map_or(status, |class| format!("{class}XX")), response);
        }
    }
}
