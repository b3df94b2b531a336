//! Writes the generated files, or checks them for drift.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::{generate, spec};

const SPEC: &str = "openapi/sotion.yaml";
const TYPES: &str = "crates/sotion-client/src/types.rs";
const CLIENT: &str = "crates/sotion-client/src/generated.rs";
const OPERATIONS: &str = "crates/sotion-client/src/operations.rs";
const TABLE: &str = "docs/operations.md";
const SPEC_COPY: &str = "crates/sotion-client/src/generated.json";

struct Output {
    path: &'static str,
    text: String,
}

/// Renders everything before it touches a file, so a broken spec leaves the old output whole.
pub fn write(root: &Path) -> Result<()> {
    for Output { path, text } in stale_outputs(root)? {
        let target = root.join(path);
        let staged = target.with_extension("tmp");
        fs::write(&staged, text)
            .and_then(|()| fs::rename(&staged, &target))
            .with_context(|| format!("cannot write {path}"))?;
        println!("wrote {path}");
    }
    Ok(())
}

pub fn check(root: &Path) -> Result<()> {
    let stale: Vec<_> = stale_outputs(root)?.iter().map(|output| output.path).collect();
    ensure!(
        stale.is_empty(),
        "out of date with {SPEC}: {}\nRun `cargo xtask codegen` and commit the result.",
        stale.join(", ")
    );
    Ok(())
}

fn stale_outputs(root: &Path) -> Result<Vec<Output>> {
    let mut outputs = render(root).with_context(|| format!("cannot generate from {SPEC}"))?;
    outputs.retain(|new| !fs::read_to_string(root.join(new.path)).is_ok_and(|old| old == new.text));
    Ok(outputs)
}

fn render(root: &Path) -> Result<Vec<Output>> {
    let document = spec::parse(&fs::read_to_string(root.join(SPEC))?)?;
    let generated = generate::all(&document)?;
    Ok(vec![
        Output { path: TYPES, text: generated.types },
        Output { path: CLIENT, text: generated.client },
        Output { path: OPERATIONS, text: generated.operations },
        Output { path: TABLE, text: generated.table },
        Output { path: SPEC_COPY, text: format!("{document:#}\n") },
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A scratch workspace that holds the real spec and freshly generated output.
    fn workspace() -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("crates/sotion-client/src")).unwrap();
        fs::create_dir(root.path().join("openapi")).unwrap();
        fs::create_dir(root.path().join("docs")).unwrap();
        fs::copy(crate::workspace_root().join(SPEC), root.path().join(SPEC)).unwrap();
        write(root.path()).unwrap();
        root
    }

    fn read(root: &Path, path: &str) -> String {
        fs::read_to_string(root.join(path)).unwrap()
    }

    #[test]
    fn the_committed_output_is_current() {
        check(&crate::workspace_root()).unwrap();
    }

    #[test]
    fn drift_names_the_fix_and_writes_nothing() {
        let root = workspace();
        let root = root.path();
        let before = read(root, TYPES);
        fs::write(root.join(SPEC), read(root, SPEC).replace("maxItems: ", "maxItems: 7")).unwrap();

        assert!(check(root).unwrap_err().to_string().contains("cargo xtask codegen"));
        assert_eq!(read(root, TYPES), before);
        write(root).unwrap();
        assert!(read(root, TYPES).contains("MAX_BATCH_SIZE: usize = 7"));
        check(root).unwrap();
    }

    #[test]
    fn a_broken_spec_names_its_cause_and_leaves_the_output_whole() {
        let root = workspace();
        let root = root.path();
        let (spec, before) = (read(root, SPEC), read(root, TYPES));
        for (old, new, cause) in [
            ("tags: [site]", "tags: [site", "line"),
            ("openapi: 3.0.3", "openapi: 3.1.0", "only OpenAPI 3.0"),
            ("maxItems: 500", "uniqueItems: false", "needs that limit"),
            ("maxLength: 100", "maxLenght: 100", "maxLenght"),
            ("schemas/BulkSummary\"", "schemas/Missing\"", "#/components/schemas/Missing"),
            ("total: { type: integer", "total: { type: count", "count"),
            ("      operationId: getSite\n", "", "operation ID"),
            (
                "default: false",
                "defualt: false",
                "NewMember/properties/paid has the keyword `defualt`",
            ),
            ("required: [email]", "required: [emial]", "schemas/NewMember requires `emial`"),
            ("- required: [paid]", "- required: [payed]", "MemberUpdate/anyOf/2 requires `payed`"),
            ("format: email", "format: emial", "schema has the unknown format `emial`"),
            ("minItems: 1", "minLength: 1", "properties/members has the keyword `minLength`"),
            ("required: true", "requierd: false", "members/bulk/post/requestBody has the keyword"),
            (
                "x-client-send-once",
                "x-client-sent-once",
                "login-links/post has `x-client-sent-once`",
            ),
            ("send-once: true", "send-once: always", "is not true or false"),
            ("schemas/Site\" }", "schemas/Site\", nullable: true }", "`nullable` beside a `$ref`"),
            ("\"207\":", "\"307\":", "members/bulk/post has no 2xx reply"),
            ("application/json:", "text/csv:", "members/bulk/post takes a body that is not"),
            ("/webhooks/{webhookId}:", "/webhooks/{hookId}:", "progenitor"),
        ] {
            assert!(spec.contains(old), "the spec has no {old:?}");
            fs::write(root.join(SPEC), spec.replacen(old, new, 1)).unwrap();
            let error = format!("{:#}", write(root).unwrap_err());
            assert!(error.contains(SPEC) && error.contains(cause), "{new:?} gave: {error}");
            assert_eq!(read(root, TYPES), before);
        }
    }
}
