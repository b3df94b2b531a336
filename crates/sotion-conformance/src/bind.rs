//! Bind: gives a symbolic request real addresses and ids.

use std::collections::HashMap;
use std::sync::OnceLock;

use serde_json::{Value, json};
use uuid::Uuid;

use crate::case::{Group, Item, Request, Who};
use crate::model::{Model, Sent, SentItem, Site, normalized};

/// The real names of one attempt at a case.
pub struct Binding<'a> {
    pub prefix: String,
    pub domain: &'a str,
    pub fillers: Vec<String>,
    /// A custom group that is missing here could not be made, and is left out of requests.
    pub groups: HashMap<Group, Uuid>,
}

impl Binding<'_> {
    pub fn address(&self, who: Who) -> String {
        match who {
            Who::Fresh { slot, shape } => {
                shape.spell(&format!("{}m{slot}", self.prefix), self.domain)
            }
            Who::Filler(index) => self.fillers[index].clone(),
        }
    }

    pub fn bind(&self, request: &Request, model: &Model) -> Sent {
        let site = Site::of(request.caller);
        let items: Vec<_> =
            request.items.iter().map(|item| self.bind_item(item, site, model)).collect();
        let groups = request.groups.as_ref().and_then(|wanted| {
            let bound: Vec<_> = wanted
                .iter()
                .filter_map(|group| Some((*group, *self.groups.get(group)?)))
                .collect();
            (wanted.is_empty() || !bound.is_empty()).then_some(bound)
        });

        let mut body = json!({ "members": items.iter().map(SentItem::json).collect::<Value>() });
        if let Some(groups) = &groups {
            body["accessGroupIds"] = groups.iter().map(|(_, id)| json!(id)).collect();
        }
        if request.unknown_fields {
            body["conformanceProbe"] = json!(true);
            for item in body["members"].as_array_mut().into_iter().flatten() {
                item["conformanceProbe"] = json!(true);
            }
        }
        let body = match request.defect {
            Some(defect) => (defect.apply)(body),
            None => body.to_string(),
        };
        let Request { caller, unknown_fields, defect, .. } = *request;
        Sent {
            items,
            groups,
            caller,
            unknown_fields,
            defect,
            content_type: "application/json",
            body: body.into(),
            traits: OnceLock::new(),
        }
    }

    fn bind_item(&self, item: &Item, site: Site, model: &Model) -> SentItem {
        let email = item.casing.apply(self.address(item.who));
        let (address, prior) = (normalized(&email), model.prior(site, item.who));
        SentItem { who: item.who, email, address, name: item.name.clone(), paid: item.paid, prior }
    }
}
