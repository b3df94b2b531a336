//! The search for a smaller case that fails in the same way. Each try is played with fresh addresses.

use std::collections::HashSet;

use super::passes::{self, Keep};
use crate::case::{Case, Who};
use crate::error::Stop;
use crate::judge::Signature;
use crate::play::{Depth, Occurrence, Outcome, Player};

/// A case with more new addresses than this is dear to play.
const COSTLY: usize = 50;
/// With so few items, each is worth a try of its own.
const FEW: usize = 8;

pub struct Shrinker<'a> {
    player: &'a Player<'a>,
    pub best: Occurrence,
    signature: Signature,
    depth: Depth,
    last_request: u64,
    members_at_start: u64,
    members_allowed: u64,
    tried: Vec<Case>,
    simplified: HashSet<usize>,

    only_while_large: bool,
    has_reproduced: bool,
    was_cut_short: bool,
}

impl<'a> Shrinker<'a> {
    pub fn new(
        player: &'a Player<'a>,
        best: Occurrence,
        requests: u64,
        members_allowed: u64,
    ) -> Self {
        let depth = player.depth_for(&best);
        let members_at_start = player.spent().members;
        Self {
            player,
            signature: best.finding.signature(),

            only_while_large: false,
            best,
            depth,
            last_request: player.spent().requests.saturating_add(requests),
            members_at_start,
            members_allowed,
            tried: Vec::new(),
            simplified: HashSet::new(),
            has_reproduced: false,
            was_cut_short: false,
        }
    }

    /// Gives up as soon as the failure turns out not to need a large batch.
    pub fn only_while_large(self) -> Self {
        Self { only_while_large: true, ..self }
    }

    fn members_made(&self) -> u64 {
        self.player.spent().members - self.members_at_start
    }

    pub fn is_minimal(&self) -> bool {
        self.has_reproduced && !self.was_cut_short
    }

    /// False if the failure turned out not to come every time.
    pub async fn run(&mut self) -> Result<bool, Stop> {
        let outcome = async {
            let is_steady = self.search().await?;
            if self.best.finding.is_refusal {
                self.player.check_that_it_takes_members().await?;
            }
            Ok(is_steady)
        }
        .await;
        outcome.inspect_err(|stop| {
            self.was_cut_short = true;
            self.player.halt_if_fatal(stop);
        })
    }

    async fn search(&mut self) -> Result<bool, Stop> {
        // The bold guesses come first: when one holds, everything after it is cheap.
        if !self.try_change(passes::only_the_witness).await? && self.is_costly() {
            let bare = |case: &mut Case, witness| {
                passes::fillers_for_bystanders(case, witness);
                passes::bare(case, witness);
            };
            if !self.try_change(bare).await? {
                self.try_change(passes::fillers_for_bystanders).await?;
            }
        }
        let needs_no_proof = self.has_reproduced || self.is_dear_to_fail();
        if !needs_no_proof && !self.reproduces().await? && !self.reproduces().await? {
            return Ok(self.was_cut_short);
        }

        // Groups make each try several requests, and new addresses make it as many deletions.
        if !self.is_costly() && !self.is_dear_to_fail() && self.best.case.items().count() > FEW {
            self.simplify().await?;
        }
        self.drop_requests().await?;
        self.drop_items().await?;
        self.simplify().await?;
        if self.best.case.items().count() <= FEW {
            self.simplify_each_item().await?;
        }
        if self.best.case.items().count() <= COSTLY || self.best.was_rejected {
            self.try_change(passes::no_fillers).await?;
        }

        if self.was_cut_short || (self.has_reproduced && self.is_dear_to_fail()) {
            return Ok(true);
        }
        // Chance can pass for a cause once or twice, and rarely more often.
        self.last_request = u64::MAX;
        Ok((self.reproduces().await? && self.reproduces().await?) || self.was_cut_short)
    }

    async fn simplify(&mut self) -> Result<(), Stop> {
        for (index, simplify) in passes::SIMPLIFICATIONS.into_iter().enumerate() {
            // A large case gets one try at each: what it needed before, it still needs.
            if self.best.case.items().count() <= FEW || self.simplified.insert(index) {
                self.try_change(simplify).await?;
            }
        }
        Ok(())
    }

    async fn drop_requests(&mut self) -> Result<(), Stop> {
        for request in (0..self.best.case.requests().count()).rev() {
            self.try_change(|case, _| passes::without_request(case, request)).await?;
        }
        Ok(())
    }

    async fn drop_items(&mut self) -> Result<(), Stop> {
        for request in (0..self.best.case.requests().count()).rev() {
            for keep in [Keep::Front, Keep::Back, Keep::Ends] {
                self.bisect(request, keep).await?;
            }
            let size =
                self.best.case.requests().nth(request).map_or(0, |request| request.items.len());
            for position in (0..size).rev().filter(|_| (3..=FEW).contains(&size)) {
                self.try_change(|case, _| passes::without_item(case, request, position)).await?;
            }
        }
        Ok(())
    }

    /// Finds the fewest items of a request, beside the witness, with which the case still fails.
    async fn bisect(&mut self, request: usize, keep: Keep) -> Result<(), Stop> {
        let (base, witness) = (self.best.case.clone(), self.best.finding.witness);
        let bystanders = passes::bystanders(&base, witness, request);
        let (mut lowest, mut fails_at) = (0, bystanders.len());
        // Most failures need next to none of them, or all, or just those that put the witness in its place.
        let before_witness =
            bystanders.iter().zip(0..).take_while(|(position, index)| *position == index).count();
        let likely = match keep {
            Keep::Front => vec![0, 1, before_witness],
            Keep::Back if self.best.finding.witness.is_some() => vec![1],
            Keep::Back | Keep::Ends => Vec::new(),
        };
        let (mut likely, mut has_tried_one_less) = (likely.into_iter(), false);
        while lowest < fails_at && !self.was_cut_short {
            let range = fails_at - lowest;
            let count = match likely.find(|guess| (lowest..fails_at).contains(guess)) {
                Some(guess) => guess,
                None if !std::mem::replace(&mut has_tried_one_less, true) => fails_at - 1,
                // Where only one outcome creates members, it pays to aim for the other.
                None if self.best.was_rejected && self.is_costly() => fails_at - range.div_ceil(6),
                None if self.is_dear_to_fail() && !self.is_costly() => lowest + range / 6,
                None => fails_at - range.div_ceil(2),
            };
            if self.try_case(passes::keeping(&base, witness, request, keep, count)).await? {
                fails_at = count;
            } else {
                lowest = count + 1;
            }
        }
        Ok(())
    }

    async fn simplify_each_item(&mut self) -> Result<(), Stop> {
        for index in 0..self.best.case.items().count() {
            for simplify in passes::ITEM_SIMPLIFICATIONS {
                self.try_change(|case, _| {
                    case.requests_mut()
                        .flat_map(|request| &mut request.items)
                        .nth(index)
                        .into_iter()
                        .for_each(simplify)
                })
                .await?;
            }
        }
        Ok(())
    }

    async fn try_change(
        &mut self,
        change: impl FnOnce(&mut Case, Option<Who>),
    ) -> Result<bool, Stop> {
        let mut case = self.best.case.clone();
        change(&mut case, self.best.finding.witness);
        self.try_case(case).await
    }

    async fn try_case(&mut self, case: Case) -> Result<bool, Stop> {
        if case == self.best.case || case.steps.is_empty() || self.tried.contains(&case) {
            return Ok(false);
        }
        let fails = self.fails(&case).await?;
        self.tried.push(case);
        Ok(fails)
    }

    async fn reproduces(&mut self) -> Result<bool, Stop> {
        self.fails(&self.best.case.clone()).await
    }

    /// Plays `case`, which becomes the best if it fails in the same way.
    async fn fails(&mut self, case: &Case) -> Result<bool, Stop> {
        let is_affordable = self.members_made() + case.fresh().len() as u64 <= self.members_allowed
            || case.items().count() <= COSTLY;
        let has_lost_its_point = self.only_while_large && !self.best.finding.trigger.is_large();
        if !is_affordable || has_lost_its_point || self.player.spent().requests >= self.last_request
        {
            self.was_cut_short = true;
            return Ok(false);
        }
        let mut outcome = Outcome::default();
        match self.player.play(case, self.depth, &mut outcome).await {
            Err(stop) if stop.ends_the_run() => return Err(stop),
            Err(_) => self.was_cut_short = true,
            Ok(()) => {}
        }
        let is_same = |found: &Occurrence| {
            found.finding.signature() == self.signature && self.player.judges(found.finding.rule)
        };
        let same: Vec<_> = outcome.occurrences.into_iter().filter(is_same).collect();
        // Keeps to the same item where it can, so that one cause does not slide into another.
        let Some(found) =
            same.into_iter().min_by_key(|found| found.finding.witness != self.best.finding.witness)
        else {
            return Ok(false);
        };
        self.best = found;

        self.has_reproduced = true;
        Ok(true)
    }

    fn is_dear_to_fail(&self) -> bool {
        self.best.members_made > COSTLY
    }

    fn is_costly(&self) -> bool {
        self.best.case.fresh().len() > COSTLY
    }
}
