//! What the spec says of the bulk call. The cases and the rules take their fields and limits from it.

mod document;
#[cfg(test)]
pub mod fixtures;
mod schema;

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use jsonschema::Validator;
use serde_json::Value;

pub use self::schema::{Kind, Schema};
use crate::error::UsageError;

/// The limits on a batch's items that the cases can be built for.
pub const LIMITS: RangeInclusive<usize> = 25..=1000;
const MOST_MIB: u64 = 8;
/// The fields that have strategies and rules of their own. Any other is a *further field*.
pub const OF_BODY: [&str; 2] = ["members", "accessGroupIds"];
pub const OF_ITEM: [&str; 3] = ["email", "displayName", "paid"];

static BUILT_IN: LazyLock<Spec> = LazyLock::new(|| {
    let document = serde_json::from_str(sotion_client::raw::SPEC).expect("codegen writes JSON");
    Spec::of(&document, None).unwrap_or_else(|why| panic!("openapi/sotion.yaml is unusable: {why}"))
});

/// The OpenAPI document that a run tests against. The default is Sotion's.
#[derive(Clone)]
pub struct Spec(Arc<Parts>);

struct Parts {
    path: Option<PathBuf>,
    limit: usize,
    request: Value,
    reply: Value,
    request_validator: Validator,
    reply_validator: Validator,
    documented: BTreeSet<String>,
}

impl Spec {
    /// Reads an OpenAPI 3.0 document, in YAML or JSON, of at most 8 MiB.
    ///
    /// # Errors
    /// If it cannot be read, or has no `POST /members/bulk` that the cases can be built for.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, UsageError> {
        let path = path.as_ref();
        let spec = read(path).and_then(|document| Self::of(&document, Some(path.into())));
        spec.map_err(|why| UsageError::new(format!("the spec {path:?} cannot be used: {why}")))
    }

    #[doc(hidden)]
    pub fn of(document: &Value, path: Option<PathBuf>) -> Result<Self, String> {
        let [request, reply] = document::schemas_of_the_bulk_call(document)?;
        let (body, members) = (Schema(&request), Schema(&request).at("/members"));
        check_fields("request body", body, &OF_BODY)?;
        check_fields("item", members.at("/0"), &OF_ITEM)?;
        if !Schema(&reply).at("/data/0/member/id").exists() {
            return Err("the reply has no `data[].member.id`".into());
        }
        let limit = members.number("maxItems").filter(|it| LIMITS.contains(it)).ok_or(format!(
            "`members` needs a `maxItems` from {} to {}",
            LIMITS.start(),
            LIMITS.end()
        ))?;
        Ok(Self(Arc::new(Parts {
            path,
            limit,
            request_validator: body.validator()?,
            reply_validator: Schema(&reply).validator()?,
            documented: document::field_names(document),
            request,
            reply,
        })))
    }

    /// `None` for the built-in one.
    #[doc(hidden)]
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The most items of a batch.
    #[doc(hidden)]
    pub fn limit(&self) -> usize {
        self.0.limit
    }

    #[doc(hidden)]
    pub fn most_groups(&self) -> Option<usize> {
        self.request().at("/accessGroupIds").number("maxItems")
    }

    #[doc(hidden)]
    pub fn request(&self) -> Schema<'_> {
        Schema(&self.0.request)
    }

    #[doc(hidden)]
    pub fn reply(&self) -> Schema<'_> {
        Schema(&self.0.reply)
    }

    #[doc(hidden)]
    pub fn item(&self) -> Schema<'_> {
        self.request().at("/members/0")
    }

    #[doc(hidden)]
    pub fn member(&self) -> Schema<'_> {
        self.reply().at("/data/0/member")
    }

    #[doc(hidden)]
    pub fn further_fields_of_the_body(&self) -> impl Iterator<Item = (&str, Schema<'_>)> {
        self.request().writable_fields().filter(|(name, _)| !OF_BODY.contains(name))
    }

    #[doc(hidden)]
    pub fn further_fields_of_an_item(&self) -> impl Iterator<Item = (&str, Schema<'_>)> {
        self.item().writable_fields().filter(|(name, _)| !OF_ITEM.contains(name))
    }

    #[doc(hidden)]
    pub fn has_further_fields(&self) -> bool {
        self.further_fields_of_the_body().chain(self.further_fields_of_an_item()).next().is_some()
    }

    #[doc(hidden)]
    pub fn allows_request(&self, body: &str) -> bool {
        body.parse().is_ok_and(|body| self.0.request_validator.is_valid(&body))
    }

    #[doc(hidden)]
    pub fn reply_validator(&self) -> &Validator {
        &self.0.reply_validator
    }

    /// Whether some schema of the document has a field of this name.
    #[doc(hidden)]
    pub fn documents(&self, field: &str) -> bool {
        self.0.documented.contains(field)
    }
}

impl Default for Spec {
    fn default() -> Self {
        BUILT_IN.clone()
    }
}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Spec").field(&self.0.path).finish()
    }
}

fn read(path: &Path) -> Result<Value, String> {
    let text = crate::file::read(path, MOST_MIB)?;
    // By way of a YAML value, which takes an unquoted status such as 207 for a key.
    let mut yaml = yaml_serde::from_str::<yaml_serde::Value>(&text)
        .map_err(|error| format!("it is neither YAML nor JSON: {error}"))?;
    yaml.apply_merge().map_err(|error| error.to_string())?;
    serde_json::to_value(yaml).map_err(|error| error.to_string())
}

/// The first of the `known` fields is the only one that may be required.
fn check_fields(what: &str, schema: Schema<'_>, known: &[&str]) -> Result<(), String> {
    if let Some(name) = known.iter().find(|name| !schema.field(name).exists()) {
        return Err(format!("the {what} has no `{name}`, which the contract has rules for"));
    }
    match schema.writable_fields().find(|(name, _)| *name != known[0] && schema.requires(name)) {
        Some((name, _)) => {
            Err(format!("the {what} requires `{name}`; the contract requires only `{}`", known[0]))
        }
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::fixtures::changed;

    #[test]
    fn references_combinations_rings_and_the_keywords_of_version_3_0_are_understood() {
        let age = json!({ "type": "integer", "minimum": 0, "exclusiveMinimum": true });
        let status = json!({ "$ref": "#/components/schemas/MemberStatus" });
        let spec = changed(&[
            ("NewMember/properties/age", age),
            ("NewMember/properties/state", json!({ "nullable": true, "allOf": [status] })),
            ("NewMember/properties/friend", json!({ "$ref": "#/components/schemas/NewMember" })),
            ("NewMember/properties/id", json!({ "type": "string", "readOnly": true })),
        ]);
        let spec = spec.unwrap();
        let further = Vec::from_iter(spec.further_fields_of_an_item().map(|it| it.0));
        assert_eq!(further, ["age", "friend", "state"]);
        let allows = |field: &str| {
            spec.allows_request(&format!(r#"{{"members":[{{"email":"a@b.co",{field}}}]}}"#))
        };
        let fields = [r#""age":1"#, r#""age":0"#, r#""state":null"#, r#""state":"odd""#];
        assert_eq!(fields.map(allows), [true, false, true, false]);
    }

    #[test]
    fn a_spec_that_no_cases_can_be_built_for_says_why() {
        for (place, value, why) in [
            ("BulkCreateRequest/properties/members/maxItems", json!(5000), "from 25 to 1000"),
            ("NewMember/required", json!(["email", "paid"]), "requires `paid`"),
            ("NewMember/properties", json!({ "email": {} }), "no `displayName`"),
            ("NewMember/properties/x", json!({ "$ref": "a.yaml#/X" }), "a.yaml#/X"),
            ("NewMember/properties/x", json!({ "pattern": "(" }), "regex"),
            ("BulkResult/properties", json!({}), "no `data[].member.id`"),
        ] {
            let error = changed(&[(place, value)]).unwrap_err();
            assert!(error.contains(why), "{error}");
        }
    }
}
