//! Generates histories: cases in which something happens before a batch, or beside it.
//!
//! The model says which steps are possible and which states they lead to. proptest draws the values
//! and shuffles the steps, and the generator takes those that lead to a state not yet reached. So
//! every seed reaches every state, each by a way of its own.

use proptest::sample::select;

use super::grammar::{self, Draw, names};
use crate::case::defects::{self, Meaning};
use crate::case::{
    Caller, Change, Filter, Group, Item, Model, Policy, Request, Shape, Site, Step, Who,
};
use crate::corpus::Recipe;

/// One group will lose a member, one will be emptied and one deleted. The seed decides which.
const GROUPS: [Group; 3] = [Group::Own(0), Group::Own(1), Group::Own(2)];

pub struct History<'a> {
    recipe: Recipe<'a>,
    draw: Draw,
    model: Model,
    steps: Vec<Step>,
    slots: usize,
}

/// The steps that are possible for one of the members that a history began with.
type Transitions<'a> = fn(&mut History<'a>, &Model, &Who) -> Vec<Step>;

impl<'a> History<'a> {
    pub fn new(recipe: Recipe<'a>, draw: Draw) -> Self {
        Self { recipe, draw, model: Model::default(), steps: Vec::new(), slots: 0 }
    }

    /// Members are changed, and then sent again. They are in no group, since a site may lawfully
    /// leave a blocked member out of a group's count.
    pub fn of_members(mut self) -> Vec<Step> {
        let first = [self.new_item(), self.new_item()];
        self.push(Request::of(first.clone()));
        self.reach_every_state(&first, Self::changes_of_a_member);
        let single = self.new_item();
        self.push(Step::Create(single));
        let newcomer = Item { paid: None, ..self.new_item() };
        for filter in [Filter::Search, Filter::Paid(false), Filter::Unfiltered] {
            self.push(Step::LookUp(newcomer.who.clone(), filter));
        }
        let batch = self.batch_for_everyone(newcomer);
        self.push(batch);
        self.steps
    }

    /// Members join and leave groups, a group is deleted, and then batches name them all.
    pub fn of_groups(mut self) -> Vec<Step> {
        let first = [self.new_item(), self.new_item()];
        self.push(Request::of([first[0].clone()]).groups(GROUPS));
        self.push(Request::of([first[1].clone()]));
        self.reach_every_state(&first, Self::changes_of_groups);
        let (deleted, kept): (Vec<_>, Vec<_>) =
            GROUPS.into_iter().partition(|group| self.model.is_deleted(*group));
        let (read, newcomer) = (self.draw.one(select(kept.clone())), self.new_item());
        self.push(Step::ReadGroup(read));
        let batch = self.batch_for_everyone(newcomer);
        self.push(batch.groups(kept));
        // A site may refuse a whole batch for a deleted group, so that gets a request of its own.
        let batch = Request::of([self.new_item()]).groups(deleted);
        self.push(batch);
        self.steps
    }

    /// Two batches for one group are each sent right after a refused request. The second goes out
    /// while a member of that group is being deleted. Then a batch races with one for the other
    /// site.
    pub fn of_neighbours(mut self) -> Vec<Step> {
        let (doomed, kept, group) = (self.new_item(), self.new_item(), [Group::Shared(0)]);
        let mut fatal = defects::all(self.recipe.spec);
        fatal.retain(|it| !it.is_of_an_item() && it.meaning(self.recipe.spec) == Meaning::Nothing);
        let defect = Some(self.draw.one(select(fatal)));
        let bad_item = Request::of([Item::shaped(0, Shape::NO_AT)]);
        let refused = self.draw.shuffled([bad_item, Request { defect, ..Request::default() }]);
        let batches = [(doomed.clone(), None), (kept.clone(), Some(doomed.who))];
        for (mut refused, (item, beside_deletion)) in refused.into_iter().zip(batches) {
            refused.items.insert(0, item.clone());
            self.push(refused.groups(group));
            self.push(Request { beside_deletion, ..Request::of([item]).groups(group) });
        }
        // This shows the `updatedAt` that the conflict below has to leave alone.
        self.push(Step::LookUp(kept.who.clone(), Filter::Email));
        let (again, last) = (Item { who: kept.who.clone(), ..self.new_item() }, self.new_item());
        let home = Request::of([again, last.clone()]);
        let abroad = Request::of([self.new_item(), kept]).by(Caller::SecondKey);
        let racers = self.draw.shuffled([home, abroad]);
        self.push(Step::Send(racers));
        // Chance can fail one item and its retry, so a second member goes to the other site too.
        self.push(Request::of([last]).by(Caller::SecondKey));
        self.steps
    }

    /// Adds steps until no new state can be reached. Each pass reaches at least one, so the loop
    /// ends.
    fn reach_every_state(&mut self, members: &[Item], transitions: Transitions<'a>) {
        loop {
            let (model, mut paths) = (self.model.clone(), Vec::new());
            // Two steps ahead, since a member has to be blocked before it can be unblocked.
            for first in self.possible_steps(&model, members, transitions) {
                let next = advanced(&model, std::slice::from_ref(&first));
                let seconds = self.possible_steps(&next, members, transitions);
                paths.extend(seconds.into_iter().map(|second| vec![first.clone(), second]));
                paths.push(vec![first]);
            }
            let before = self.count_states(&[]);
            let gains = self.draw.shuffled(paths).into_iter().map(|path| {
                let gain = self.count_states(&path).saturating_sub(before);
                (2 * gain / path.len(), path)
            });
            match gains.max_by_key(|(gain, _)| *gain) {
                Some((1.., path)) => {
                    for step in path {
                        self.push(step);
                    }
                }
                _ => return,
            }
        }
    }

    fn possible_steps(
        &mut self,
        model: &Model,
        members: &[Item],
        of: Transitions<'a>,
    ) -> Vec<Step> {
        let mut whos = Vec::from_iter(model.members().map(|(who, _)| who));
        whos.sort_by_key(|who| members.iter().position(|first| first.who.is_kin_of(who)));
        whos.into_iter().flat_map(|who| of(self, model, who)).collect()
    }

    fn changes_of_a_member(&mut self, model: &Model, who: &Who) -> Vec<Step> {
        let (Some(member), Who::Fresh { slot, shape }) = (model.member(Site::First, who), who)
        else {
            return Vec::new();
        };
        // The new address keeps the slot, so that shrinking keeps the two together.
        let moved = Item::shaped(*slot, "<moved@>").who;
        let mut changes = vec![
            Change::Name(self.draw.one(names::plain())),
            Change::Paid(!member.paid),
            Change::Blocked(!member.is_blocked),
        ];
        changes.extend((Some(shape) != moved.shape()).then_some(Change::Address(moved)));
        changes.into_iter().map(|change| Step::Change(who.clone(), change)).collect()
    }

    fn changes_of_groups(&mut self, model: &Model, who: &Who) -> Vec<Step> {
        let is_in =
            |group| model.member(Site::First, who).is_some_and(|it| it.groups.contains(&group));
        let steps = GROUPS.into_iter().filter(|group| !model.is_deleted(*group)).map(|group| {
            let change = if is_in(group) { Change::Leave(group) } else { Change::Join(group) };
            [Step::Change(who.clone(), change), Step::DeleteGroup(group)]
        });
        steps.flatten().collect()
    }

    /// How many states a batch for every address and group would meet after these further steps.
    fn count_states(&self, path: &[Step]) -> usize {
        let whos = self.steps.iter().chain(path).flat_map(Step::whos);
        let batch = Request::of(whos.cloned().map(Item::of)).groups(GROUPS);
        advanced(&self.model, path).states_met_by(&batch).len()
    }

    /// A batch with every address so far. Each item's values differ from its member's, so that an
    /// overwrite would show.
    fn batch_for_everyone(&mut self, newcomer: Item) -> Request {
        let mut items = vec![newcomer];
        for who in Vec::from_iter(self.steps.iter().flat_map(Step::whos).cloned()) {
            if items.iter().all(|item| item.who != who) {
                let is_paid = self.model.member(Site::First, &who).is_some_and(|it| it.paid);
                items.push(Item { who, ..self.new_item().paid(!is_paid) });
            }
        }
        Request::of(self.draw.shuffled(items))
    }

    fn push(&mut self, step: impl Into<Step>) {
        let step = step.into();
        self.model.foresee(&step, Policy::Strict);
        self.steps.push(step);
    }

    /// Its name is plain, so that no firewall and no policy on names can stop a state from being
    /// tested.
    fn new_item(&mut self) -> Item {
        self.slots += 1;
        let item = self.draw.one(grammar::item(self.recipe, self.slots));
        Item { name: self.draw.one(names::plain()), ..item }
    }
}

fn advanced(model: &Model, steps: &[Step]) -> Model {
    let mut model = model.clone();
    steps.iter().for_each(|step| model.foresee(step, Policy::Strict));
    model
}
