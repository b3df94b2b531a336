//! Reads the spec.

use anyhow::{Context, Result, ensure};
use openapiv3::OpenAPI;
use serde_json::Value;

use crate::lint;

pub fn parse(yaml: &str) -> Result<Value> {
    let yaml = yaml.trim_start_matches('\u{feff}');
    // By way of a YAML value, which refuses repeated keys.
    let document = serde_json::to_value(yaml_serde::from_str::<yaml_serde::Value>(yaml)?)?;
    // The version comes first, since the schemas of another one would give a less helpful error.
    if let Some(version) = document.get("openapi").or(document.get("swagger")) {
        ensure!(
            version.as_str().is_some_and(|it| it.starts_with("3.0.")),
            "it declares version {version}, and progenitor takes only OpenAPI 3.0"
        );
    }
    let typed: OpenAPI = yaml_serde::from_str(yaml).context("not an OpenAPI document")?;
    let mistakes = lint::mistakes(&document, &serde_json::to_value(&typed)?);
    ensure!(mistakes.is_empty(), "correct these:\n  {}", mistakes.join("\n  "));
    Ok(document)
}
