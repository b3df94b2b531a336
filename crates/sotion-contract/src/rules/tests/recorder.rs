//! Records the history of a small lawful site. A script says what a faulty one does instead.

use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};
use tokio::time::Instant;
use uuid::Uuid;

use crate::case::{Group, Oddity, Request, Step};
use crate::history::{
    Binding, End, Exchange, Facts, History, Listing, Model, Op, Purpose, RawReply, Read, Reading,
    Round, Row, Sent, Site, View, annotate,
};
use crate::rules::check::{Checked, check};
use crate::spec::fixtures::changed;

const NOW: u64 = 1_700_000_000;
const GROUPS: [Group; 4] = [Group::Own(0), Group::Own(1), Group::Scope, Group::Foreign];
const PAGE: usize = 2;

pub struct Recorder {
    is_faulty: bool,
    binding: Arc<Binding>,
    model: Model,
    facts: Facts,
    history: History,
    members: Vec<Stored>,
}

#[derive(Clone)]
pub struct Stored {
    pub site: Site,
    pub json: Value,
    pub groups: Vec<Uuid>,
}

pub fn id_of(group: Group) -> Uuid {
    Uuid::from_u128(GROUPS.iter().position(|other| *other == group).unwrap() as u128 + 1)
}

/// What the rules make of the script on the lawful site, or on the faulty one.
pub fn checked(script: impl Fn(&mut Recorder), is_faulty: bool) -> Checked {
    let groups = GROUPS.map(|group| (group, id_of(group))).into();
    let binding = Arc::new(Binding { groups, ..Binding::new("t".repeat(19), "example.com") });
    let (model, facts, history, members) = Default::default();
    let mut recorder = Recorder { is_faulty, binding, model, facts, history, members };
    script(&mut recorder);
    check(&annotate(&recorder.history, &[(id_of(Group::Scope), 0)]), &[])
}

impl Recorder {
    pub fn send(&mut self, request: Request) -> &mut Self {
        self.race([request], |_| {})
    }

    pub fn send_and(&mut self, request: Request, fault: impl Fn(&mut RawReply)) -> &mut Self {
        self.race([request], fault)
    }

    /// For a spec that gives items and members the text field `locale`.
    pub fn with_a_locale(&mut self) -> &mut Self {
        let places = ["NewMember/properties/locale", "Member/properties/locale"];
        let spec = changed(&places.map(|place| (place, json!({ "type": "string" })))).unwrap();
        Arc::make_mut(&mut self.binding).spec = spec;
        self
    }

    /// An edit that changes nothing, and that fails on the faulty site.
    pub fn edit(&mut self, step: Step) -> &mut Self {
        let end = if self.is_faulty { End::Failed("HTTP 500".into()) } else { End::Done };
        self.record(step, Instant::now(), end)
    }

    /// The fault is in the last reply.
    pub fn race<const N: usize>(
        &mut self,
        requests: [Request; N],
        fault: impl Fn(&mut RawReply),
    ) -> &mut Self {
        let (began, mut exchanges) = (Instant::now(), Vec::new());
        for (place, request) in requests.iter().enumerate() {
            let sent = self.binding.bind(request, &self.model, (N > 1).then_some(place));
            let mut reply = self.answer(&sent);
            if self.is_faulty && place == N - 1 {
                fault(&mut reply);
            }
            reply.body = reply.json.to_string().into_bytes();
            reply.in_flight = (began, began + Duration::from_secs(1));
            let mut exchange = Exchange::new(Arc::new(sent), reply);
            self.facts.recognise(&mut exchange);
            exchanges.push(exchange);
        }
        self.record(Step::Send(requests.into()), began, End::Answered(Round::new(exchanges)))
    }

    fn record(&mut self, step: Step, began: Instant, end: End) -> &mut Self {
        let binding = Arc::clone(&self.binding);
        let op = Op { binding, step, purpose: Purpose::Step, began, ended: Instant::now(), end };
        op.apply_to(&mut self.model);
        self.history.ops.push(Arc::new(op));
        self
    }

    /// Reads every view of a site that has stored something else than it said.
    pub fn stored(&mut self, fault: impl Fn(&mut Vec<Stored>)) {
        if self.is_faulty {
            fault(&mut self.members);
        }
        self.shown(|_, _| {});
    }

    /// Reads every view. The fault is in the rows of some of them.
    pub fn shown(&mut self, fault: impl Fn(View, &mut Vec<Value>)) {
        let rows = |view, is_shown: &dyn Fn(&Stored) -> bool| {
            let mut rows =
                Vec::from_iter(self.members.iter().filter(|it| is_shown(it)).map(|it| {
                    let mut row = it.json.clone();
                    row["accessGroups"] = it.groups.iter().map(|id| json!({ "id": id })).collect();
                    row
                }));
            if self.is_faulty {
                fault(view, &mut rows);
            }
            Vec::from_iter(rows.iter().map(Row::of))
        };
        let list = |site, view, is_shown: &dyn Fn(&Stored) -> bool| {
            let mut listing = Listing::default();
            listing.is_conclusive = true;
            for page in rows(view, is_shown).chunks(PAGE) {
                listing.add_page(page.iter().cloned());
            }
            Read { site, view, address: None, reading: Reading::List(listing) }
        };
        let mut reads =
            Vec::from(Site::BOTH.map(|site| list(site, View::Search, &|it| it.site == site)));
        for (site, id) in GROUPS.map(|group| (Site::of_group(group), id_of(group))) {
            let (view, is_in) = (View::MemberCount(id), |it: &Stored| it.groups.contains(&id));
            let reading = Reading::Count(rows(view, &is_in).len().into());
            reads.extend([
                list(site, View::GroupList(id), &is_in),
                Read { site, view, address: None, reading },
            ]);
        }
        for record in annotate(&self.history, &[]).records {
            let (site, address) = (record.site, record.address());
            for view in [View::ById, View::ByEmail] {
                let is_it = |it: &Stored| it.site == site && it.json["email"] == address;
                let reading =
                    Reading::Member { row: rows(view, &is_it).into_iter().next(), stray: None };
                reads.push(Read { site, view, address: Some(address.into()), reading });
            }
        }
        self.history.reads = reads;
    }

    fn answer(&mut self, sent: &Sent) -> RawReply {
        let mut reply = match sent.oddities.iter().find(|oddity| oddity.position().is_none()) {
            Some(Oddity::BadKey) => RawReply::of_json(401, &json!({ "error": "No such key." })),
            Some(Oddity::FurtherField) | None => RawReply::of_json(207, &self.results(sent)),
            Some(_) => RawReply::of_json(400, &json!({ "error": "Not valid." })),
        };
        reply.date = Some(UNIX_EPOCH + Duration::from_secs(NOW));
        reply.set_header(
            "x-request-id",
            &Uuid::from_u128(self.history.ops.len() as u128 * 9 + sent.racer.unwrap_or(0) as u128)
                .to_string(),
        );
        for (name, value) in
            [("x-ratelimit-limit", 9), ("x-ratelimit-remaining", 8), ("x-ratelimit-reset", NOW)]
        {
            reply.set_header(name, &value.to_string());
        }
        reply
    }

    fn results(&mut self, sent: &Sent) -> Value {
        let (before, site, now) = (self.members.len(), sent.site(), "2023-11-14T22:13:20Z");
        let results = Vec::from_iter(sent.items.iter().map(|item| {
            let is_taken = self.members.iter().any(|it| it.site == site && it.json["email"] == item.address);
            if is_taken || !item.is_good {
                let status = if is_taken { "conflict" } else { "error" };
                return json!({ "email": item.email, "status": status, "error": { "code": "no", "message": "No." } });
            }
            let mut json = json!({
                "id": Uuid::from_u128(100 + self.members.len() as u128),
                "email": item.address, "displayName": item.name.text(), "paid": item.paid == Some(true),
                "status": "active", "verified": false, "lastLoginAt": null,
                "createdAt": now, "updatedAt": now, "registeredAt": now,
            });
            json.as_object_mut().unwrap().extend(item.further.clone());
            self.members.push(Stored { site, json: json.clone(), groups: sent.group_ids.clone() });
            json!({ "email": item.email, "status": "created", "member": json })
        }));
        let (total, created) = (results.len(), self.members.len() - before);
        json!({ "data": results, "summary": { "total": total, "created": created, "failed": total - created } })
    }
}
