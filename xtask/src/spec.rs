//! Reads the spec, and refuses the mistakes that the generator would pass over or panic on.

use anyhow::{Context, Result, bail, ensure};
use openapiv3::OpenAPI;
use serde_json::Value;

pub fn parse(yaml: &str) -> Result<Value> {
    let yaml = yaml.trim_start_matches('\u{feff}');
    // By way of a YAML value, which refuses repeated keys.
    let document = serde_json::to_value(yaml_serde::from_str::<yaml_serde::Value>(yaml)?)?;
    let typed: OpenAPI = yaml_serde::from_str(yaml).context("not an OpenAPI document")?;
    ensure!(
        typed.openapi.starts_with("3.0."),
        "it declares version {}, and progenitor takes only OpenAPI 3.0",
        typed.openapi
    );
    check_node(&document, &serde_json::to_value(&typed)?, &document, "#")?;
    Ok(document)
}

/// Compares what was `written` with what openapiv3 `understood`: it drops unknown keys in silence.
fn check_node(written: &Value, understood: &Value, document: &Value, at: &str) -> Result<()> {
    match written {
        Value::Array(items) => items.iter().enumerate().try_for_each(|(index, item)| {
            check_node(item, &understood[index], document, &format!("{at}/{index}"))
        }),
        Value::Object(fields) => fields.iter().try_for_each(|(key, value)| {
            match (key.as_str(), value.as_str()) {
                ("example" | "default", _) => return Ok(()),
                ("$ref", Some(target)) => ensure!(
                    target.strip_prefix('#').and_then(|path| document.pointer(path)).is_some(),
                    "{at} refers to {target}, which does not exist"
                ),
                ("type", Some(name)) if !at.contains("/securitySchemes/") => ensure!(
                    ["array", "boolean", "integer", "number", "object", "string"].contains(&name),
                    "{at} has the unknown type `{name}`"
                ),
                _ => {}
            }
            match understood.get(key) {
                Some(kept) => check_node(value, kept, document, &format!("{at}/{key}")),
                None if is_left_out_when_written(value) => Ok(()),
                None => {
                    bail!("{at} has the keyword `{key}`, which OpenAPI 3.0 does not know there")
                }
            }
        }),
        _ => Ok(()),
    }
}

fn is_left_out_when_written(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => true,
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.is_empty(),
        _ => false,
    }
}
