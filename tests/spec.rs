//! The spec against the client and the sandbox. After a change to the spec, these say what else has
//! to change.

use std::collections::BTreeMap;
use std::sync::{LazyLock, mpsc};

use serde_json::{Value, json};
use sotion_client::types::{
    AccessGroupUpdate, BulkCreateRequest, BulkCreateResponse, CreateMemberRequest, MemberUpdate,
    NewAccessGroup, NewGroupMember, NewLoginLink, NewMember, NewWebhook,
};
use sotion_client::{Client, Error, reqwest};
use sotion_sandbox::{InitialMember, Sandbox};

static SPEC: LazyLock<Value> = LazyLock::new(|| sotion_client::raw::SPEC.parse().unwrap());
const API: &str = "crates/sotion-sandbox/src/api";

struct Operation {
    method: String,
    path: &'static str,
    spec: &'static Value,
}

fn operations() -> impl Iterator<Item = Operation> {
    SPEC["paths"].as_object().unwrap().iter().flat_map(|(path, item)| {
        let methods = item.as_object().unwrap().iter();
        let methods = methods.filter(|(_, spec)| spec.get("responses").is_some());
        methods.map(|(method, spec)| Operation { method: method.to_uppercase(), path, spec })
    })
}

fn resolve(node: &'static Value) -> &'static Value {
    node["$ref"].as_str().map_or(node, |target| resolve(SPEC.pointer(&target[1..]).unwrap()))
}

fn properties(schema: &'static Value) -> BTreeMap<&'static str, &'static Value> {
    let schema = resolve(schema);
    let own = schema["properties"].as_object().into_iter().flatten();
    let inherited = schema["allOf"].as_array().into_iter().flatten().flat_map(properties);
    own.map(|(name, property)| (name.as_str(), resolve(property))).chain(inherited).collect()
}

impl Operation {
    fn body(&self) -> &'static Value {
        &self.spec["requestBody"]["content"]["application/json"]
    }

    /// Sends it to a new sandbox, with ids that exist there.
    async fn send(&self, query: &str, body: &Value) -> (u16, Value) {
        let members = (0..200).map(|n| InitialMember::new(format!("{n}@example.com")));
        let members = members.chain([InitialMember::new("in@example.com").group("Newsletter")]);
        let sandbox = Sandbox::builder().members(members).start().unwrap();
        let client = Client::new(sandbox.key(), sandbox.base_url()).unwrap();
        let members = sandbox.members().unwrap();
        let group = client.list_access_groups().await.unwrap().data[0].id;
        let webhook = client.list_webhooks().await.unwrap().data[0].id.unwrap().to_string();
        let path = (self.path.replace("{memberId}", &members[0].id.to_string()))
            .replace("{groupId}", &group.to_string())
            .replace("{webhookId}", &webhook);
        let mut body = body.clone();
        if body["memberId"].is_string() {
            body["memberId"] = json!(members[1].id);
        }

        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let url = format!("{}{path}?{query}", sandbox.base_url());
        let request = http.request(self.method.parse().unwrap(), url).bearer_auth(sandbox.key());
        let request = if body.is_null() { request } else { request.json(&body) };
        let reply = request.send().await.unwrap();
        (reply.status().as_u16(), reply.json().await.unwrap_or_default())
    }
}

impl std::fmt::Display for Operation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.method, self.path)
    }
}

/// Also run against Prism.
pub async fn call_every_operation(client: &Client) -> Result<(), Error> {
    client.get_health().await?;
    client.get_site().await?;
    client.bulk_create_members(BulkCreateRequest::new([NewMember::new("a@example.com")])).await?;
    let member = client.create_member(CreateMemberRequest::new("b@example.com")).await?.id;
    client.update_member(member, MemberUpdate::new().clear_display_name()).await?;
    client.get_member(member).await?;
    client.list_members().sort("createdAt").limit(1).await?;
    client.create_login_link(member, NewLoginLink::new(false).redirect_path("/welcome")).await?;

    let group = client.create_access_group(NewAccessGroup::new("Readers".parse()?)).await?.id;
    client.update_access_group(group, AccessGroupUpdate::new().name("Payers".parse()?)).await?;
    client.get_access_group(group).await?;
    client.list_access_groups().await?;
    client.add_group_member(group, NewGroupMember::new(member)).await?;
    client.list_access_group_members(group).await?;
    client.remove_group_member(group, member).await?;
    client.delete_access_group(group).await?;
    client.delete_member(member).await?;

    let webhook = NewWebhook::new("https://hooks.example.com", ["member.created"]);
    let webhook = client.create_webhook(webhook).await?.into_inner().id.unwrap();
    client.get_webhook(webhook).await?;
    client.list_webhooks().managed_by("tests").await?;
    client.delete_webhook(webhook).await.map(drop)
}

#[tokio::test]
async fn the_client_calls_every_operation_and_the_sandbox_serves_it() {
    let (sender, log) = mpsc::channel();
    let sandbox =
        Sandbox::builder().log(move |request| sender.send(request).unwrap()).start().unwrap();
    call_every_operation(&Client::new(sandbox.key(), sandbox.base_url()).unwrap()).await.unwrap();
    let log: Vec<_> = log.try_iter().collect();
    for operation in operations() {
        let route = format!("/api/v1{}", operation.path);
        let is_called = log.iter().filter(|sent| sent.method == operation.method).any(|sent| {
            let sent: Vec<_> = sent.target.split('?').next().unwrap().split('/').collect();
            let route: Vec<_> = route.split('/').collect();
            sent.len() == route.len()
                && sent.iter().zip(route).all(|(sent, part)| part.starts_with('{') || *sent == part)
        });
        assert!(is_called, "add {operation} to {API}/mod.rs, and to `call_every_operation` here");
    }
}

/// The pointer and schema of each field of a request's example, present or not.
fn fields(schema: &'static Value, at: &str) -> Vec<(String, &'static Value)> {
    let with_inner = |(name, field): (&str, &'static Value)| {
        let mut found = fields(&field["items"], &format!("{at}/{name}/0"));
        found.push((format!("{at}/{name}"), field));
        found
    };
    properties(schema).into_iter().flat_map(with_inner).collect()
}

#[tokio::test]
async fn the_sandbox_reads_every_request_field_and_has_the_specs_limits() {
    for operation in operations() {
        let example = &operation.body()["example"];
        for (at, field) in fields(&operation.body()["schema"], "") {
            let is_taken = async |value: Value| {
                let (mut body, (parent, name)) = (example.clone(), at.rsplit_once('/').unwrap());
                let missing = || panic!("the spec's example for {operation} needs {parent}");
                body.pointer_mut(parent).unwrap_or_else(missing)[name] = value;
                operation.send("", &body).await.0 < 300
            };
            let wrong_type = if field["type"] == "object" { json!(0) } else { json!({}) };
            assert!(!is_taken(wrong_type).await, "{operation} ignores {at}: read it in {API}");

            for (keyword, beyond) in
                [("minItems", -1), ("maxItems", 1), ("minLength", -1), ("maxLength", 1)]
            {
                let Some(limit) = field[keyword].as_i64().filter(|limit| *limit > 0) else {
                    continue;
                };
                let of_size = |size: i64| match example.pointer(&format!("{at}/0")) {
                    Some(item) => json!(vec![item; size as usize]),
                    None => json!("x".repeat(size as usize)),
                };
                assert!(
                    is_taken(of_size(limit)).await && !is_taken(of_size(limit + beyond)).await,
                    "{operation} has {keyword}: {limit} for {at}; change {API}/limits.rs to match"
                );
            }
        }
    }
}

#[tokio::test]
async fn the_sandboxs_pages_have_the_specs_sizes() {
    let list = operations().find(|operation| operation.to_string() == "GET /members").unwrap();
    let limit = &SPEC["components"]["parameters"]["Limit"]["schema"];
    let largest = limit["maximum"].as_u64().unwrap();
    let sizes = (
        list.send("", &Value::Null).await.1["data"].as_array().unwrap().len(),
        list.send(&format!("limit={largest}"), &Value::Null).await.0,
        list.send(&format!("limit={}", largest + 1), &Value::Null).await.0,
    );
    let expected = (limit["default"].as_u64().unwrap() as usize, 200, 400);
    assert_eq!(sizes, expected, "change {API}/limits.rs to match the spec's `Limit`");
}

/// The fields that only one of `schema` and `value` has.
fn differences(schema: &'static Value, value: &Value, at: &str) -> Vec<String> {
    if let Some(first) = value.get(0) {
        return differences(&resolve(schema)["items"], first, at);
    }
    let (described, Some(sent)) = (properties(schema), value.as_object()) else {
        return Vec::new();
    };
    let unknown = sent.keys().filter(|name| !described.contains_key(name.as_str()));
    let mut found: Vec<_> = unknown.map(|name| format!("{at}/{name}")).collect();
    for (name, field) in described {
        let at = format!("{at}/{name}");
        found.extend(
            sent.get(name).map_or(vec![at.clone()], |value| differences(field, value, &at)),
        );
    }
    found
}

#[tokio::test]
async fn the_sandboxs_replies_have_the_specs_fields() {
    for operation in operations() {
        let (status, reply) = operation.send("", &operation.body()["example"]).await;
        let described = &operation.spec["responses"][status.to_string()];
        assert!(status < 300 && described.is_object(), "{operation} got {status}: see {API}");
        let left_out: &[_] = match operation.spec["operationId"].as_str().unwrap() {
            "bulkCreateMembers" => &["/data/error"],
            "listAccessGroupMembers" => &["/data/createdAt", "/data/updatedAt"],
            _ => &[],
        };
        let differences =
            differences(&described["content"]["application/json"]["schema"], &reply, "");
        assert_eq!(differences, left_out, "make the reply of {operation} in {API} match the spec");
    }
}

#[test]
fn the_examples_fit_the_schemas_that_schemars_derives() {
    let operation = &SPEC["paths"]["/members/bulk"]["post"];
    for (part, schema) in [
        (&operation["requestBody"], schemars::schema_for!(BulkCreateRequest)),
        (&operation["responses"]["207"], schemars::schema_for!(BulkCreateResponse)),
    ] {
        let schema = jsonschema::validator_for(schema.as_value()).unwrap();
        schema.validate(&part["content"]["application/json"]["example"]).unwrap();
        assert!(!schema.is_valid(&json!({ "key": "value" })));
    }
}
