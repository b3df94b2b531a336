//! The bulk call, and how its reply is read: an outcome needs only an address and a status.

use serde_json::{Map, Value, json};

use crate::batch::{Batch, BatchResult};
use crate::client::Client;
use crate::error::{Error, ErrorKind};
use crate::lenient::Oddity;
use crate::lenient::shape::{respell, whole_number};
use crate::matching;
use crate::operations::BulkCreateMembersInput;
use crate::pending::Operation;
use crate::reply::Reply;
use crate::types::{BulkCreateRequest, BulkCreateResponse};

impl Client {
    /// `POST /members/bulk`, once: if the reply is lost, the batch is not sent again, and
    /// [`Error::may_have_written`] is true. `Ok` does not mean that every member was created.
    pub async fn bulk_create(&self, batch: &Batch) -> Result<Reply<BatchResult>, Error> {
        self.send_bulk(&batch.request).await
    }

    pub(crate) async fn send_bulk(
        &self,
        request: &BulkCreateRequest,
    ) -> Result<Reply<BatchResult>, Error> {
        // Not through the builder, which would copy the batch.
        let mut rules = BulkCreateMembersInput::RULES;
        if request.access_group_ids.is_empty() {
            // The spec explains a 403 by the groups.
            rules.causes = &[];
        }
        let call = self.call(rules);
        let reply = call.finish_mending(call.bulk_create_members(request).await, mend)?;
        let rows = matching::rows_of(&request.members, &reply.data);
        if rows.iter().all(Option::is_none) {
            let message = format!(
                "the results do not match the batch: none of the {} is for one of its {} items",
                reply.data.len(),
                rows.len()
            );
            return Err(
                Error::in_reply(ErrorKind::Unmatched, message, reply).during(rules.request_line)
            );
        }
        Ok(reply.map(|BulkCreateResponse { data, summary }| BatchResult::new(data, rows, summary)))
    }
}

/// Fills in what the generated types require and an outcome does not need.
fn mend(reply: &mut Value, oddities: &mut Vec<Oddity>) {
    if reply.is_array() {
        *reply = json!({ "data": reply.take() });
    }
    let Value::Object(reply) = reply else { return };
    ["data", "summary"].iter().for_each(|name| respell(reply, name));
    let Some(Value::Array(rows)) = reply.get_mut("data") else { return };
    for (index, row) in rows.iter_mut().enumerate() {
        let path = format!("/data/{index}");
        let fields = match row.take() {
            Value::Object(fields) => fields,
            other => {
                oddities.push(Oddity { path: path.clone(), value: Some(other), left_out: true });
                Map::new()
            }
        };
        *row = mend_result(fields, &path, oddities);
    }

    let is_created = |status: &str| status.trim().eq_ignore_ascii_case("created");
    let created = rows.iter().filter(|row| row["status"].as_str().is_some_and(is_created)).count();
    let tally = json!({ "total": rows.len(), "created": created, "failed": rows.len() - created });
    let has_counts = |summary: &Value| {
        ["total", "created", "failed"].iter().all(|name| whole_number(&summary[name]).is_some())
    };
    if !reply.get("summary").is_some_and(has_counts) {
        let value = reply.insert("summary".into(), tally);
        oddities.push(Oddity { path: "/summary".into(), value, left_out: true });
    }
}

/// An address or a status that is nowhere to be found becomes empty, and so answers no item.
fn mend_result(mut fields: Map<String, Value>, path: &str, oddities: &mut Vec<Oddity>) -> Value {
    ["email", "status", "member", "error"].iter().for_each(|name| respell(&mut fields, name));
    let mut replace = |fields: &mut Map<String, Value>, within: &str, name: &str, new: Value| {
        oddities
            .push(Oddity::read(format!("{path}{within}/{name}"), fields.insert(name.into(), new)));
    };
    let text = |fields: &Map<String, Value>, name: &str| {
        fields.get(name).filter(|value| value.is_string()).cloned()
    };
    let mut email = text(&fields, "email");
    if let Some(Value::Object(member)) = fields.get_mut("member") {
        respell(member, "email");
        match (text(member, "email"), &email) {
            (None, Some(echo)) => replace(member, "/member", "email", echo.clone()),
            (stored, _) => email = email.or(stored),
        }
    }
    for (name, fallback) in [("email", email), ("status", None)] {
        if text(&fields, name).is_none() {
            replace(&mut fields, "", name, fallback.unwrap_or_else(|| "".into()));
        }
    }
    if let Some(message) = text(&fields, "error") {
        replace(&mut fields, "", "error", json!({ "message": message }));
    }
    fields.into()
}
