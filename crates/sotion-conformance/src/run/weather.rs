//! Tells a fault from its surroundings: a lost reply, an outage, a quota or a revoked key.

use std::sync::Arc;

use super::findings::Outcome;
use super::play::{Abort, Depth};
use super::preflight::explain_refusal;
use super::session::Session;
use super::stock::Made;
use crate::bind::Sent;
use crate::case::{Case, Item, Request, boundary};
use crate::error::Stop;
use crate::judge::{Exchange, Model};
use crate::send::{Patience, Site};

/// How often the same request has to be lost, while others pass, before that is judged.
const LOSSES_THAT_PERSIST: usize = 8;
/// Fewer where each attempt may leave a hundred members or more.
const LOSSES_THAT_PERSIST_IF_COSTLY: usize = 4;
const MOST_ATTEMPTS: usize = 24;

impl Session<'_> {
    /// Plays a case, again with fresh addresses whenever a reply is lost.
    pub async fn play(&self, case: &Case, depth: Depth, outcome: &mut Outcome) -> Result<(), Stop> {
        if !self.can_play(case) {
            return Ok(());
        }
        if depth == Depth::FULL {
            self.check_for_runaway(case)?;
        }
        let stock = self.stock_of(case.stock_needed()).await?;
        let members = self.play_with(case, &stock, depth, outcome).await?;
        if case.name == boundary::FULL_BATCH && depth == Depth::FULL {
            self.stock.lock().await.adopt(members);
        }
        Ok(())
    }

    pub(super) async fn play_with(
        &self,
        case: &Case,
        stock: &[String],
        depth: Depth,
        outcome: &mut Outcome,
    ) -> Result<Vec<Made>, Stop> {
        let persistent = if case.fresh().len() < 100 {
            LOSSES_THAT_PERSIST
        } else {
            LOSSES_THAT_PERSIST_IF_COSTLY
        };
        let (mut losses, mut has_timed_out) = (Vec::new(), false);
        while losses.len() < MOST_ATTEMPTS {
            let last = losses.last().copied();
            let streak = losses.iter().rev().take_while(|round| Some(**round) == last).count();
            let (round, lost) = match self
                .attempt(
                    case,
                    stock.to_vec(),
                    depth,
                    last.filter(|_| streak + 1 >= persistent),
                    outcome,
                )
                .await
            {
                Ok(members) => return Ok(members),
                Err(Abort::Done) => return Ok(Vec::new()),
                Err(Abort::Stop(stop)) => return Err(stop),
                Err(Abort::Lost { round, exchange }) => (round, exchange.reply),
            };
            if lost.timed_out && std::mem::replace(&mut has_timed_out, true) {
                return Err(Stop::Unresponsive(format!(
                    "the target hangs on the case {} ({}); raise --timeout",
                    case.name,
                    lost.summary()
                )));
            }
            if lost.timed_out || last == Some(round) {
                self.check_that_it_takes_members().await?;
            }
            losses.push(round);
        }
        Err(Stop::Unresponsive(format!(
            "the target lost a reply in each of {MOST_ATTEMPTS} attempts at the case {}; try again when it is steadier",
            case.name
        )))
    }

    /// A request that can create nobody means the same the second time, which saves starting over.
    pub(super) async fn post_again_if_harmless(&self, sent: Arc<Sent>) -> Result<Exchange, Stop> {
        let is_harmless = sent.items.iter().all(|item| item.prior.is_member());
        let mut exchange = self.post(Arc::clone(&sent), None).await?;
        for _ in 0..2 {
            if is_harmless && exchange.reply.is_weather() && !exchange.reply.timed_out {
                exchange = self.post(Arc::clone(&sent), None).await?;
            }
        }
        Ok(exchange)
    }

    /// Sends the plainest new address, waiting out an outage. If even that is refused, no refusal
    /// says anything about the contract.
    pub async fn check_that_it_takes_members(&self) -> Result<(), Stop> {
        let alone = Request::of([Item::fresh(0)]);
        // In case it is a single item, or an absent field, that the target wrongly refuses.
        let filled =
            Request::of([0, 1].map(|slot| Item::fresh(slot).named("Sample Reader").paid(true)));
        let mut patience = Patience::running(&self.link);
        let (mut why, mut binding) = (String::new(), self.new_binding(Vec::new()));
        for request in [&alone, &alone, &alone, &filled] {
            let exchange = loop {
                let sent = binding.bind(request, &Model::default());
                let exchange = self.post(Arc::new(sent), patience.time_left()).await?;
                if !exchange.reply.is_weather() {
                    break exchange;
                }
                patience.wait_after(&exchange.reply).await?;
                binding = self.new_binding(Vec::new());
            };
            if !exchange.is_refusal() {
                return Ok(());
            }
            why = explain_refusal(&exchange.reply, Site::First);
        }
        Err(Stop::Refusing(why))
    }
}
