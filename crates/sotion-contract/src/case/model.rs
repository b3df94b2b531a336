//! The one model of the sites: what they hold after each step of a case.
//!
//! A run applies each step with what the replies said. The generator, the coverage report and the
//! plan apply it with what a lawful site would say.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Caller, Change, Class, Group, Item, Name, Request, State, States, Step, Who};

/// The site of the first key, or that of the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Default, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Site {
    #[default]
    First,
    Second,
}

#[derive(Clone, Debug, Default)]
pub struct Model {
    addresses: HashMap<(Site, Who), Address>,
    /// What steps other than batches have done to the addresses and groups of the first site.
    past: HashMap<Who, States>,
    past_of_groups: HashMap<Group, States>,
    /// How often each address of the first site has been freed.
    lives: HashMap<Who, u32>,
    /// How many members have been made, deleted ones included.
    pub members_made: u64,
}

#[derive(Clone, Debug)]
enum Address {
    Taken(Member),
    NotTaken(Prior),
}

/// A member as every view should show it.
#[derive(Clone, Debug, Default)]
pub struct Member {
    /// Set once a read has shown it.
    pub id: Option<Uuid>,
    pub name: Name,
    pub paid: bool,
    pub is_blocked: bool,
    pub groups: BTreeSet<Group>,
    /// Whether a read has disagreed with these fields, so that nothing is expected of them.
    pub has_doubtful_fields: bool,
    has_conflicted: bool,
}

/// What was known of an address before a request, which decides the result that its item should
/// get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prior {
    New,
    /// New here, and a member of the other site.
    Elsewhere,
    Member {
        has_conflicted: bool,
    },
    /// It was in a request that was refused whole, and is presumed not to be stored.
    Refused {
        caller: Caller,
        status: u16,
    },
    /// It was reported as failed, and is presumed not to be stored.
    Failed,
    Deleted,
    /// A reply made no sense, so no particular result is expected.
    Unknown,
}

/// What the requests of a step did with each of their addresses.
pub type Fates = HashMap<(Site, Who), Fate>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// By the item at this position of this request of the step.
    Created {
        racer: usize,
        position: usize,
    },
    Conflict,
    /// A conflict after a lost reply, so the lost request may have created it.
    ConflictAfterALoss,
    Failed,
    Refused {
        caller: Caller,
        status: u16,
    },
    Unclear,
}

/// What a lawful site does with input that it may refuse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    Strict,
    /// It takes borderline values, and the good items of a batch with a bad one.
    Lenient,
    /// It also creates what members it can from a malformed request.
    Generous,
}

impl Site {
    pub const BOTH: [Self; 2] = [Self::First, Self::Second];

    pub fn of(caller: Caller) -> Self {
        if caller == Caller::SecondKey { Self::Second } else { Self::First }
    }

    pub fn of_group(group: Group) -> Self {
        if group == Group::Foreign { Self::Second } else { Self::First }
    }

    pub fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }
}

impl Prior {
    pub fn is_member(self) -> bool {
        matches!(self, Self::Member { .. })
    }

    /// Whether the site should not have the address, and so has to create it when it is sent.
    pub fn is_free(self) -> bool {
        matches!(self, Self::New | Self::Elsewhere | Self::Refused { .. } | Self::Failed)
    }
}

impl Model {
    /// What a lawful site with this policy holds after the steps.
    pub fn after(steps: &[Step], policy: Policy) -> Self {
        let mut model = Self::default();
        steps.iter().for_each(|step| model.foresee(step, policy));
        model
    }

    pub fn prior(&self, site: Site, who: &Who) -> Prior {
        match self.addresses.get(&(site, who.clone())) {
            Some(Address::Taken(member)) => Prior::Member { has_conflicted: member.has_conflicted },
            Some(Address::NotTaken(prior)) => *prior,
            None if !who.is_fresh() => Prior::Member { has_conflicted: false },
            None if self.member(site.other(), who).is_some() => Prior::Elsewhere,
            None => Prior::New,
        }
    }

    /// `None` if the address is not a member. Also `None` for a filler, whose fields are known only
    /// to the case that created it.
    pub fn member(&self, site: Site, who: &Who) -> Option<&Member> {
        match self.addresses.get(&(site, who.clone()))? {
            Address::Taken(member) => Some(member),
            Address::NotTaken(_) => None,
        }
    }

    /// The case's own members on the first site, in no order.
    pub fn members(&self) -> impl Iterator<Item = (&Who, &Member)> {
        self.addresses.iter().filter_map(|(key, address)| match (key, address) {
            ((Site::First, who), Address::Taken(member)) => Some((who, member)),
            _ => None,
        })
    }

    pub fn has_members_in(&self, group: Group) -> bool {
        matches!(group, Group::Shared(_))
            || self.members().any(|(_, member)| member.groups.contains(&group))
    }

    pub fn has_twin_of(&self, who: &Who) -> bool {
        self.members().any(|(other, _)| other != who && other.is_kin_of(who))
    }

    pub fn past_of(&self, site: Site, who: &Who) -> States {
        match (site, self.past.get(who)) {
            (Site::First, Some(past)) => past.clone(),
            _ => States::new(),
        }
    }

    /// Counts the deletions and changes of address that have freed this address.
    pub fn life_of(&self, site: Site, who: &Who) -> u32 {
        self.lives.get(who).filter(|_| site == Site::First).copied().unwrap_or(0)
    }

    pub fn past_of_group(&self, group: Group) -> States {
        self.past_of_groups.get(&group).cloned().unwrap_or_default()
    }

    pub fn is_deleted(&self, group: Group) -> bool {
        self.past_of_group(group).contains(&State::DeletedGroup)
    }

    /// The states of the addresses and groups that a request names.
    pub fn states_met_by(&self, request: &Request) -> States {
        let site = Site::of(request.caller);
        let of_items = request.items.iter().flat_map(|item| self.past_of(site, &item.who));
        let of_groups = request.groups.iter().flatten().flat_map(|it| self.past_of_group(*it));
        of_items.chain(of_groups).collect()
    }

    /// Whether a lawful site with this policy answers the request item by item.
    pub fn takes(&self, request: &Request, policy: Policy) -> bool {
        let names_a_deleted_group = request.groups.iter().flatten().any(|it| self.is_deleted(*it));
        match policy {
            Policy::Strict => request.is_valid() && !names_a_deleted_group,
            Policy::Lenient => request.is_well_formed(),
            Policy::Generous => request.caller.has_key() && !request.is_oversize(),
        }
    }

    /// Applies a step as a lawful site would carry it out.
    pub fn foresee(&mut self, step: &Step, policy: Policy) {
        let mut fates = Fates::new();
        let requests = step.requests().iter().enumerate();
        for (racer, request) in requests.filter(|(_, request)| self.takes(request, policy)) {
            let site = Site::of(request.caller);
            for (position, item) in request.items.iter().enumerate() {
                let fate = match item.who.shape().map(|shape| shape.class(1)) {
                    Some(Class::NonAddress) => Fate::Failed,
                    _ if self.prior(site, &item.who).is_member() => Fate::Conflict,
                    _ => Fate::Created { racer, position },
                };
                fates.entry((site, item.who.clone())).or_insert(fate);
            }
        }
        self.apply(step, &fates);
        for who in step.requests().iter().flat_map(|request| &request.beside_deletion) {
            self.apply(&Step::Delete(who.clone()), &fates);
        }
    }

    /// Applies a step that has been carried out. Only batches have `fates`.
    pub fn apply(&mut self, step: &Step, fates: &Fates) {
        match step {
            Step::Send(requests) => {
                for ((site, who), fate) in fates.iter().filter(|((_, who), _)| who.is_fresh()) {
                    self.settle(requests, *site, who, *fate);
                }
            }
            Step::Create(item) => {
                self.create(Site::First, &item.who, Member::of(item));
                self.note(&item.who, State::MadeSingly);
            }
            Step::Change(who, change) => {
                self.note(who, step.states()[0]);
                self.change(who, change);
            }
            Step::Delete(who) => {
                let member = self.release(who, Prior::Deleted).unwrap_or_default();
                for group in member.groups {
                    self.note_loss(group);
                }
                self.past.insert(who.clone(), [State::Deleted].into());
            }
            Step::DeleteGroup(group) => {
                for who in self.members_in(*group) {
                    self.change(&who, &Change::Leave(*group));
                    self.note(&who, State::OfADeletedGroup);
                }
                self.past_of_groups.insert(*group, [State::DeletedGroup].into());
            }
            Step::LookUp(who, _) => self.note(who, State::LookedUp),
            Step::ReadGroup(group) => {
                self.past_of_groups.entry(*group).or_default().insert(State::GroupThatWasRead);
            }
        }
    }

    /// Compares a member with a read from before its first edit. If they differ, a batch or that
    /// view has a fault of its own, and the next batch is not to blame for it.
    pub fn compare_with_a_read(&mut self, who: &Who, name: Name, paid: bool, is_blocked: bool) {
        if let Some(member) = self.member_mut(Site::First, who) {
            member.has_doubtful_fields |= (member.name.text(), member.paid, member.is_blocked)
                != (name.text(), paid, is_blocked);
        }
    }

    pub fn identify(&mut self, who: &Who, id: Uuid) {
        if let Some(member) = self.member_mut(Site::First, who) {
            member.id = Some(id);
        }
    }

    /// For a step that may or may not have been carried out. From here on, nothing is expected of
    /// the members that it touched.
    pub fn lose_track(&mut self, step: &Step) {
        let mut whos = Vec::from_iter(step.whos().into_iter().cloned());
        if let Step::DeleteGroup(group) = step {
            whos = self.members_in(*group);
            self.apply(step, &Fates::new());
        }
        for who in whos {
            self.release(&who, Prior::Unknown);
            self.past.remove(&who);
        }
    }

    fn settle(&mut self, requests: &[Request], site: Site, who: &Who, fate: Fate) {
        let prior = match (fate, self.prior(site, who)) {
            (Fate::Created { racer, position }, _) => {
                let request = &requests[racer];
                let mut member = Member::of(&request.items[position]);
                member.groups.extend(request.groups.iter().flatten());
                member.groups.retain(|group| group.is_custom() && !self.is_deleted(*group));
                return self.create(site, who, member);
            }
            (Fate::Conflict | Fate::ConflictAfterALoss, Prior::Member { .. }) => {
                if let Some(member) = self.member_mut(site, who) {
                    member.has_conflicted = true;
                }
                return;
            }
            (_, Prior::Member { .. } | Prior::Deleted | Prior::Unknown) => return,
            (Fate::ConflictAfterALoss, _) => {
                let member = Member { has_conflicted: true, ..Member::default() };
                return self.create(site, who, member);
            }
            // The address may be stored although it should not be. One finding is enough for that,
            // so nothing more is expected of it.
            (Fate::Conflict | Fate::Unclear, _) => Prior::Unknown,
            (_, Prior::Refused { .. } | Prior::Failed) => return,
            // A retry then still shows whether the other site's member gets in the way.
            (Fate::Failed, Prior::Elsewhere) => return,
            (Fate::Refused { caller, status }, _) => Prior::Refused { caller, status },
            (Fate::Failed, _) => Prior::Failed,
        };
        self.addresses.insert((site, who.clone()), Address::NotTaken(prior));
    }

    fn change(&mut self, who: &Who, change: &Change) {
        let Some(member) = self.member_mut(Site::First, who) else { return };
        match change {
            Change::Name(name) => member.name = name.clone(),
            Change::Paid(paid) => member.paid = *paid,
            Change::Blocked(is_blocked) => {
                member.is_blocked = *is_blocked;
                let ended = if *is_blocked { State::Unblocked } else { State::Blocked };
                self.past.entry(who.clone()).or_default().remove(&ended);
            }
            Change::Join(group) => self.join(who, *group),
            Change::Leave(group) => {
                member.groups.remove(group);
                self.note_loss(*group);
            }
            // The address that is given up is new again.
            Change::Address(new) => {
                let member = self.release(who, Prior::New).unwrap_or_default();
                self.addresses.insert((Site::First, new.clone()), Address::Taken(member));
                let past = self.past.insert(who.clone(), [State::FormerAddress].into());
                self.past.insert(new.clone(), past.unwrap_or_default());
            }
        }
    }

    fn create(&mut self, site: Site, who: &Who, mut member: Member) {
        let groups = std::mem::take(&mut member.groups);
        self.addresses.insert((site, who.clone()), Address::Taken(member));
        self.members_made += 1;
        if site == Site::First {
            self.past.remove(who);
            for group in groups {
                self.join(who, group);
            }
        }
    }

    fn join(&mut self, who: &Who, group: Group) {
        if let Some(member) = self.member_mut(Site::First, who) {
            member.groups.insert(group);
        }
        if let Some(past) = self.past_of_groups.get_mut(&group)
            && past.remove(&State::EmptiedGroup)
        {
            past.insert(State::GroupThatLostAMember);
        }
    }

    /// Frees an address, and returns the member that had it.
    fn release(&mut self, who: &Who, prior: Prior) -> Option<Member> {
        *self.lives.entry(who.clone()).or_default() += 1;
        match self.addresses.insert((Site::First, who.clone()), Address::NotTaken(prior))? {
            Address::Taken(member) => Some(member),
            Address::NotTaken(_) => None,
        }
    }

    fn note(&mut self, who: &Who, state: State) {
        self.past.entry(who.clone()).or_default().insert(state);
    }

    fn note_loss(&mut self, group: Group) {
        let is_empty = !self.has_members_in(group);
        let past = self.past_of_groups.entry(group).or_default();
        past.remove(&State::GroupThatLostAMember);
        past.insert(if is_empty { State::EmptiedGroup } else { State::GroupThatLostAMember });
    }

    fn members_in(&self, group: Group) -> Vec<Who> {
        let members = self.members().filter(|(_, member)| member.groups.contains(&group));
        members.map(|(who, _)| who.clone()).collect()
    }

    fn member_mut(&mut self, site: Site, who: &Who) -> Option<&mut Member> {
        match self.addresses.get_mut(&(site, who.clone()))? {
            Address::Taken(member) => Some(member),
            Address::NotTaken(_) => None,
        }
    }
}

impl Member {
    fn of(item: &Item) -> Self {
        let Item { name, paid, .. } = item;
        Self { name: name.clone(), paid: paid.unwrap_or(false), ..Self::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GROUP: Group = Group::Own(0);

    fn who(slot: usize) -> Who {
        Item::fresh(slot).who
    }

    /// Two members of one group, and then these steps.
    fn after(steps: impl IntoIterator<Item = Step>) -> Model {
        let batch = Request::of([0, 1].map(|slot| Item::fresh(slot).paid(true))).groups([GROUP]);
        Model::after(&Vec::from_iter([batch.into()].into_iter().chain(steps)), Policy::Strict)
    }

    #[test]
    fn a_member_takes_its_fields_and_its_past_to_a_new_address() {
        let changes = [Change::Blocked(true), Change::Address(who(2))];
        let model = after(changes.map(|change| Step::Change(who(0), change)));
        let moved = model.member(Site::First, &who(2)).unwrap();
        assert!(moved.paid && moved.is_blocked && moved.groups.contains(&GROUP));
        let past = |slot| model.past_of(Site::First, &who(slot));
        assert_eq!(past(2), [State::ChangedAddress, State::Blocked].into());
        assert_eq!(past(0), [State::FormerAddress].into());
        assert_eq!(model.prior(Site::First, &who(0)), Prior::New);
    }

    #[test]
    fn a_group_is_emptied_only_while_nobody_is_in_it() {
        let steps = [
            Step::Change(who(0), Change::Leave(GROUP)),
            Step::Delete(who(1)),
            Step::Change(who(0), Change::Join(GROUP)),
            Step::DeleteGroup(GROUP),
        ];
        let past = [1, 2, 3, 4].map(|count| after(steps[..count].to_vec()).past_of_group(GROUP));
        let lost = State::GroupThatLostAMember;
        assert_eq!(
            past,
            [lost, State::EmptiedGroup, lost, State::DeletedGroup].map(|it| [it].into())
        );
    }

    #[test]
    fn nothing_is_due_from_either_address_of_a_change_that_may_have_failed() {
        let mut model = after([]);
        model.lose_track(&Step::Change(who(0), Change::Address(who(2))));
        let priors = [0, 1, 2].map(|slot| model.prior(Site::First, &who(slot)));
        assert_eq!(
            priors,
            [Prior::Unknown, Prior::Member { has_conflicted: false }, Prior::Unknown]
        );
    }
}
