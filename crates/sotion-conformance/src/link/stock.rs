//! The members, or the groups, that a run has on one site, and what has become of each.

use std::collections::{BTreeMap, HashSet};

use uuid::Uuid;

/// A way in which the clean-up reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The members that `q` finds for the tag.
    Search,
    /// The list with no filter.
    List,
    ById,
}

/// What has become of a row since a read showed it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Present,
    /// Its deletion has failed.
    Stuck,
    /// The target says that it is deleted, and no read has shown whether that is true.
    Deleted,
    /// A read has shown it again after that.
    Lingering,
}

/// A name is a member's address or a group's name.
#[derive(Debug, Default)]
pub struct Stock {
    /// What replies have called created, and no read has shown. An id here may be anyone's. The
    /// number keeps the duplicates of a name apart.
    claims: BTreeMap<(String, u64), Option<Uuid>>,
    claims_so_far: u64,
    rows: BTreeMap<Uuid, Row>,
    /// What a read has shown to be gone.
    gone: HashSet<Uuid>,
    /// The one of those that has been gone for longest.
    first_gone: Option<Uuid>,
    /// Whether a read by id has shown one of those to be gone.
    is_gone_by_id: bool,
    /// How many deleted members have had their id given to a new one.
    replaced: u64,
}

#[derive(Debug)]
struct Row {
    name: String,
    fate: Fate,
    shown_by: Vec<Source>,
}

impl Stock {
    pub fn claim(&mut self, name: String, id: Option<Uuid>) {
        if let Some(id) = id
            && (self.gone.remove(&id) || self.is_deleted(id) && self.rows.remove(&id).is_some())
        {
            self.replaced += 1;
        }
        self.claims_so_far += 1;
        self.claims.insert((name, self.claims_so_far), id);
    }

    /// Takes back one claim of this name, and returns whether there was one.
    pub fn withdraw(&mut self, name: &str) -> bool {
        self.claim_of(name).is_some_and(|key| self.claims.remove(&key).is_some())
    }

    pub fn has_claim(&self, name: &str) -> bool {
        self.claim_of(name).is_some()
    }

    pub fn claims(&self) -> impl ExactSizeIterator<Item = (&String, Option<Uuid>)> {
        self.claims.iter().map(|((name, _), id)| (name, *id))
    }

    /// Takes back the claims whose id `is_void` picks, and returns their names.
    pub fn void_claims(&mut self, is_void: impl Fn(Option<Uuid>) -> bool) -> Vec<String> {
        self.claims.extract_if(.., |_, id| is_void(*id)).map(|((name, _), _)| name).collect()
    }

    /// Notes a row that a read has shown with the run's tag. True if no reply had reported it.
    pub fn see(&mut self, id: Uuid, name: &str, source: Option<Source>) -> bool {
        let was_gone = self.gone.remove(&id);
        // A server may change an address, or report the wrong id, so either matches a claim.
        let is_unreported = !was_gone
            && !self.rows.contains_key(&id)
            && !self.withdraw(name)
            && self.claims.extract_if(.., |_, claimed| *claimed == Some(id)).next().is_none();
        let new = || Row { name: name.into(), fate: Fate::Present, shown_by: Vec::new() };
        let row = self.rows.entry(id).or_insert_with(new);
        if was_gone || row.fate == Fate::Deleted {
            row.fate = Fate::Lingering;
        }
        if let Some(source) = source.filter(|source| !row.shown_by.contains(source)) {
            row.shown_by.push(source);
        }
        is_unreported
    }

    pub fn set(&mut self, id: Uuid, fate: Fate) {
        if let Some(row) = self.rows.get_mut(&id) {
            row.fate = fate;
        }
    }

    pub fn with(&self, fate: Fate) -> impl Iterator<Item = (Uuid, &String)> {
        self.rows.iter().filter(move |(_, row)| row.fate == fate).map(|(id, row)| (*id, &row.name))
    }

    /// Counts as gone the rows that a read lacks after a try at deleting them, and returns their
    /// names. `is_lacking` gets a row's id and the ways in which it has been shown.
    pub fn confirm(&mut self, is_lacking: impl Fn(Uuid, &[Source]) -> bool) -> Vec<String> {
        let is_gone =
            |id: &Uuid, row: &mut Row| row.fate != Fate::Present && is_lacking(*id, &row.shown_by);
        let (ids, rows): (Vec<_>, Vec<_>) = self.rows.extract_if(.., is_gone).unzip();
        self.first_gone = self.first_gone.or(ids.first().copied());
        self.is_gone_by_id |= rows.iter().any(|row| row.shown_by == [Source::ById]);
        self.gone.extend(ids);
        rows.into_iter().map(|row| row.name).collect()
    }

    /// A row that is gone, as long as only lists have shown any to be.
    pub fn gone_from_lists(&self) -> Option<Uuid> {
        self.first_gone.filter(|_| !self.is_gone_by_id)
    }

    /// All that there has been, deleted or not.
    pub fn made(&self) -> u64 {
        self.gone() + (self.rows.len() + self.claims.len()) as u64
    }

    pub fn gone(&self) -> u64 {
        self.gone.len() as u64 + self.replaced
    }

    /// What the target says it has deleted, though no read has shown that.
    pub fn unconfirmed(&self) -> u64 {
        self.rows.values().filter(|it| matches!(it.fate, Fate::Deleted | Fate::Lingering)).count()
            as u64
    }

    /// What is still to be deleted.
    pub fn left(&self) -> u64 {
        self.made() - self.gone() - self.unconfirmed()
    }

    fn is_deleted(&self, id: Uuid) -> bool {
        self.rows.get(&id).is_some_and(|row| row.fate == Fate::Deleted)
    }

    fn claim_of(&self, name: &str) -> Option<(String, u64)> {
        let (key, _) = self.claims.range((name.to_owned(), 0)..).next()?;
        (key.0 == name).then(|| key.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ID: Uuid = Uuid::from_u128(1);

    fn counts(stock: &Stock) -> [u64; 3] {
        [stock.left(), stock.unconfirmed(), stock.gone()]
    }

    #[test]
    fn a_member_is_gone_only_once_a_read_lacks_it_after_its_deletion() {
        let mut stock = Stock::default();
        stock.claim("a".into(), Some(ID));
        assert!(!stock.see(ID, "changed", Some(Source::List)));
        stock.confirm(|_, _| true);
        assert_eq!(counts(&stock), [1, 0, 0]);
        stock.set(ID, Fate::Deleted);
        assert_eq!(counts(&stock), [0, 1, 0]);
        stock.confirm(|_, _| true);
        assert_eq!(counts(&stock), [0, 0, 1]);
        stock.see(ID, "changed", None);
        assert_eq!(counts(&stock), [0, 1, 0]);
    }

    #[test]
    fn duplicates_and_reused_ids_each_count() {
        let mut stock = Stock::default();
        stock.claim("a".into(), Some(ID));
        stock.claim("a".into(), None);
        stock.see(ID, "a", None);
        stock.set(ID, Fate::Deleted);
        stock.claim("a".into(), Some(ID));
        assert!(stock.see(Uuid::max(), "b", None));
        assert_eq!((stock.made(), counts(&stock)), (4, [3, 0, 1]));
    }
}
