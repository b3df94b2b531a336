//! Bind: gives a symbolic request real addresses and ids.

mod body;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use sotion_client::raw::Envelope;
use uuid::Uuid;

use crate::case::{Casing, Class, Group, Item, Name, Request, Shape, Spelling, Who};
use crate::model::{Model, Origin, Sent, SentItem, Site, normalized};
use crate::tag::stem;

/// The real names of one attempt at a case.
pub struct Binding<'a> {
    pub prefix: String,
    pub domain: &'a str,
    pub fillers: Arc<[Spelt]>,
    /// A custom group that is missing here could not be made, and is left out of requests.
    pub groups: BTreeMap<Group, Uuid>,
}

/// A shape with the stem that makes an address of it.
#[derive(Clone, Debug)]
pub struct Spelt {
    pub stem: String,
    pub shape: Shape,
    /// How a filler is written unless an item asks for capitals.
    pub casing: Casing,
}

impl Spelt {
    pub fn address(&self, domain: &str) -> String {
        self.shape.spell(&self.stem, domain, Casing::Lower)
    }
}

impl Binding<'_> {
    pub fn spelt(&self, who: &Who) -> Spelt {
        match who {
            Who::Fresh { slot, shape } => Spelt {
                stem: stem(&self.prefix, *slot),
                shape: shape.clone(),
                casing: Casing::Lower,
            },
            Who::Filler(index) => self.fillers[*index].clone(),
        }
    }

    pub fn address(&self, who: &Who) -> String {
        self.spelt(who).address(self.domain)
    }

    pub fn bind(
        &self,
        request: &Request,
        model: &Model,
        origin: Origin,
        racer: Option<usize>,
    ) -> Sent {
        let Request { caller, unknown_fields, defect, topic, is_resend, .. } = *request;
        let items = request.items.iter().map(|item| self.bind_item(item, Site::of(caller), model));
        let groups = request.groups.as_ref().and_then(|wanted| {
            let bound = wanted.iter().filter_map(|group| Some((*group, *self.groups.get(group)?)));
            Some(Vec::from_iter(bound)).filter(|bound| wanted.is_empty() || !bound.is_empty())
        });
        let mut sent = Sent {
            origin,
            items: items.collect(),
            groups,
            caller,
            unknown_fields,
            defect,
            spellings: request.spellings.clone(),
            topic,
            is_resend,
            is_beside_deletion: request.beside_deletion.is_some(),
            racer,
            envelope: envelope(&request.spellings),
            body: Default::default(),
            traits: OnceLock::new(),
        };
        sent.body = body::write(&sent).into();
        sent
    }

    fn bind_item(&self, item: &Item, site: Site, model: &Model) -> SentItem {
        let Spelt { stem, shape, casing } = self.spelt(&item.who);
        let casing = if item.casing == Casing::Lower { casing } else { item.casing };
        let (before, after) = item.padding.clone().unwrap_or_default();
        let email = format!("{before}{}{after}", shape.spell(&stem, self.domain, casing));
        let class = Class::of(&email);
        SentItem {
            who: item.who.clone(),
            shape,
            address: normalized(&email),
            class,
            email,
            name: match &item.name {
                Name::Stem(rest) => format!("{stem} {rest}").into(),
                name => name.clone(),
            },
            paid: item.paid,
            is_witness: item.is_witness,
            prior: model.prior(site, &item.who),
            has_twin: class == Class::Borderline && model.has_twin_of(&item.who),
        }
    }
}

fn envelope(spellings: &[Spelling]) -> Envelope {
    let mut envelope = Envelope::default();
    for spelling in spellings {
        match spelling {
            Spelling::Charset => envelope.content_type = "application/json; charset=UTF-8",
            Spelling::AcceptList => envelope.accept = "text/plain;q=0.1, application/json",
            Spelling::CapitalMediaType => envelope.content_type = "Application/JSON",
            Spelling::LowerCaseScheme => envelope.scheme = "bearer",
            Spelling::Chunked => envelope.is_chunked = true,
            _ => {}
        }
    }
    envelope
}
