//! Finds the bulk call in an OpenAPI 3.0 document, and turns its schemas into plain JSON Schema.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

const PATH: &str = "/members/bulk";
/// References can multiply a small document into a huge schema, or a very deep one.
const MOST_SCHEMAS: usize = 20_000;
const MOST_REFERENCES: usize = 32;

/// The schemas of its request and of its 207, with no `$ref` and no `allOf` left in them.
pub fn schemas_of_the_bulk_call(document: &Value) -> Result<[Value; 2], String> {
    let version = document.get("openapi").or(document.get("swagger"));
    let version = version.ok_or("it has no `openapi` field, so it is no OpenAPI document")?;
    let version = version.as_str().map_or(version.to_string(), String::from);
    if !version.starts_with("3.0") {
        return Err(format!("it declares version {version}; convert it to OpenAPI 3.0"));
    }
    let mut inliner = Inliner { document, open: Vec::new(), count: 0 };
    let mut paths = document["paths"].as_object().into_iter().flatten();
    let item = paths.find(|(path, _)| path.trim_end_matches('/').ends_with(PATH));
    let operation = item.map(|(_, item)| inliner.target(item)).transpose()?;
    let operation =
        operation.and_then(|it| it.get("post")).ok_or(format!("it has no POST {PATH}"))?;
    let responses = &operation["responses"];
    let reply = responses.get("207").unwrap_or(&responses["2XX"]);
    let mut schema_of = |what, part| {
        let mut content = inliner.target(part)?["content"].as_object().into_iter().flatten();
        let json = content.find(|(media_type, _)| media_type.starts_with("application/json"));
        let schema = json.and_then(|(_, json)| json.get("schema"));
        inliner.inline(schema.ok_or(format!("POST {PATH} has no JSON schema for its {what}"))?)
    };
    Ok([schema_of("request body", &operation["requestBody"])?, schema_of("207", reply)?])
}

/// The name of every property, in any schema.
pub fn field_names(node: &Value) -> BTreeSet<String> {
    let own = node["properties"].as_object().into_iter().flat_map(Map::keys).cloned();
    let values = node.as_object().into_iter().flat_map(Map::values);
    own.chain(values.chain(node.as_array().into_iter().flatten()).flat_map(field_names)).collect()
}

struct Inliner<'a> {
    document: &'a Value,
    /// The references that lead to the current schema.
    open: Vec<&'a str>,
    count: usize,
}

impl<'a> Inliner<'a> {
    /// What the node refers to, or the node itself.
    fn target(&self, node: &'a Value) -> Result<&'a Value, String> {
        let Some(reference) = node["$ref"].as_str() else { return Ok(node) };
        let target = reference.strip_prefix('#').and_then(|pointer| self.document.pointer(pointer));
        target.ok_or(format!("it refers to {reference}, which is not in this file; bundle it"))
    }

    fn inline(&mut self, node: &'a Value) -> Result<Value, String> {
        self.count += 1;
        if self.count > MOST_SCHEMAS {
            return Err(format!("POST {PATH} has over {MOST_SCHEMAS} schemas"));
        } else if let Some(reference) = node["$ref"].as_str() {
            // Where a schema contains itself, any value will do.
            if self.open.contains(&reference) || self.open.len() == MOST_REFERENCES {
                return Ok(json!({}));
            }
            self.open.push(reference);
            let schema = self.inline(self.target(node)?);
            self.open.pop();
            return schema;
        }
        let Some(keywords) = node.as_object() else { return Ok(node.clone()) };
        let mut schema = json!({});
        for (keyword, value) in keywords {
            let inlined = match (keyword.as_str(), value) {
                ("properties", Value::Object(fields)) => {
                    let fields =
                        fields.iter().map(|(name, it)| Ok((name.clone(), self.inline(it)?)));
                    Value::Object(fields.collect::<Result<_, String>>()?)
                }
                ("allOf" | "anyOf" | "oneOf", Value::Array(parts)) => {
                    parts.iter().map(|part| self.inline(part)).collect::<Result<_, _>>()?
                }
                ("items" | "additionalProperties" | "not", _) => self.inline(value)?,
                _ => value.clone(),
            };
            match (keyword.as_str(), inlined) {
                ("allOf", Value::Array(parts)) => {
                    for part in parts {
                        merge(&mut schema, part);
                    }
                }
                (_, inlined) => merge(&mut schema, json!({ keyword: inlined })),
            }
        }
        modernise(&mut schema);
        Ok(schema)
    }
}

/// Adds the keywords of `part`. Where both have one, the lists of `required` add up.
fn merge(schema: &mut Value, part: Value) {
    match (schema, part) {
        (Value::Object(own), Value::Object(others)) => {
            for (key, other) in others {
                match (own.get_mut(&key), other) {
                    (Some(Value::Array(names)), Value::Array(more)) if key == "required" => {
                        names.retain(|name| !more.contains(name));
                        names.extend(more);
                    }
                    (Some(value), other) => merge(value, other),
                    (None, other) => _ = own.insert(key, other),
                }
            }
        }
        (schema, part) => *schema = part,
    }
}

/// Rewrites the keywords that mean something else in JSON Schema than in OpenAPI 3.0.
fn modernise(schema: &mut Value) {
    let Some(keywords) = schema.as_object_mut() else { return };
    for (flag, bound) in [("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")] {
        if keywords.get(flag).is_some_and(Value::is_boolean)
            && keywords.remove(flag) == Some(json!(true))
            && let Some(bound) = keywords.remove(bound)
        {
            keywords.insert(flag.into(), bound);
        }
    }
    if keywords.remove("nullable") != Some(json!(true)) {
        return;
    }
    for (keyword, value) in keywords {
        match (keyword.as_str(), value) {
            ("type", kind @ Value::String(_)) => *kind = json!([kind.take(), "null"]),
            ("enum", Value::Array(values)) if !values.contains(&Value::Null) => {
                values.push(Value::Null);
            }
            ("anyOf" | "oneOf", Value::Array(parts)) => parts.push(json!({ "type": "null" })),
            _ => {}
        }
    }
}
