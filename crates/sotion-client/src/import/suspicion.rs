//! Tells a refusal of items from a refusal of the whole request, by what else the server takes.
//!
//! The API documents no error codes, and a message can name anything, so none is read.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::address;
use crate::error::{Error, ErrorKind};
use crate::types::{MAX_BATCH_SIZE, NewMember};

/// So many plain members are sent alone to see whether anything gets through.
pub const PROBES: usize = 6;
/// The weight of a plain member that is refused alone. An odd one weighs 1 at most.
const PLAIN: usize = 3;
/// Once the server has taken something, the key and the groups are good, and it takes more.
const LIMIT_AFTER_A_REPLY: usize = 5 * PROBES * PLAIN;

/// The refusals since the last reply with results.
#[derive(Default)]
pub struct Suspicion {
    weight: AtomicUsize,
    was_answered: AtomicBool,
    /// One batch searches at a time, so that the others gain from what it finds.
    pub search: tokio::sync::Mutex<()>,
}

impl Suspicion {
    /// Whether a smaller batch might fare better.
    pub fn may_be_about_items(&self, error: &Error) -> bool {
        if !matches!(error.kind(), ErrorKind::Refused | ErrorKind::KeyRefused | ErrorKind::Gateway)
        {
            return false;
        }
        match error.status().map(|status| status.as_u16()) {
            Some(400 | 409 | 413 | 422) => true,
            // A firewall answers so to a large body, or to one name that looks like an attack. Where
            // the same key has just been served, so must the API's own be meant.
            Some(403 | 406) => {
                error.kind() == ErrorKind::Gateway || self.was_answered.load(Relaxed)
            }
            _ => false,
        }
    }

    pub fn answered(&self) {
        self.was_answered.store(true, Relaxed);
        self.weight.store(0, Relaxed);
    }

    pub fn refused_alone(&self, member: &NewMember) {
        let is_telling = !self.was_answered.load(Relaxed) && address::is_possible(&member.email);
        self.weight.fetch_add(if is_plain(member) { PLAIN } else { is_telling.into() }, Relaxed);
    }

    /// Two full batches in a row are proof. Fewer may be a sorted list with a blocked domain.
    pub fn gave_up_on(&self, members: usize) {
        let weight = (2 * PROBES * PLAIN * members).div_ceil(MAX_BATCH_SIZE - PROBES);
        self.weight.fetch_add(weight, Relaxed);
    }

    pub fn was_answered(&self) -> bool {
        self.was_answered.load(Relaxed)
    }

    pub fn is_raised(&self) -> bool {
        self.weight.load(Relaxed) >= 2 * PLAIN
    }

    pub fn is_proven(&self) -> bool {
        let answered = self.was_answered.load(Relaxed);
        self.weight.load(Relaxed) >= if answered { LIMIT_AFTER_A_REPLY } else { PROBES * PLAIN }
    }
}

/// Whether any server should take this member. It only steers the search: the server decides.
pub fn is_plain(member: &NewMember) -> bool {
    let name = member.display_name.as_deref().unwrap_or_default();
    address::is_plain(&member.email)
        && name.encode_utf16().count() <= 100
        && !name.contains(|letter: char| letter.is_control() || letter == '<')
}
