//! Tells whether the rate limit counts a batch once, or once for each member.
//!
//! Others who share the limit spend from it too, so a large fall of the allowance proves nothing.
//! Members are taken to count only while the whole fall is what our own requests would then cost.

/// With fewer members than this, another caller could spend just as much by chance.
const ENOUGH_MEMBERS: u64 = 10;

#[derive(Debug, Default)]
pub struct Cost {
    sent: Spent,
    served: Spent,
    /// `None` until a reply has said what is left.
    fallen: Option<u64>,
    /// Whether the allowance has ever fallen by too little, or by more than can be ours.
    is_refuted: bool,
}

#[derive(Debug, Default)]
struct Spent {
    requests: u64,
    /// The members of the batches, but for the first of each.
    members: u64,
}

impl Cost {
    pub fn counts_members(&self) -> bool {
        !self.is_refuted
            && self.served.members >= ENOUGH_MEMBERS
            && self.fallen > Some(self.sent.requests + self.served.members / 2)
    }

    pub fn sending(&mut self, members: usize) {
        self.sent.add(members);
    }

    /// `served` is the request's members, if it succeeded. `fall` is how much less its reply says
    /// is left than any before it in its window.
    pub fn observe(&mut self, served: Option<usize>, fall: u64) {
        let most = self.sent.requests + self.sent.members;
        if self.fallen.is_none() && fall > most {
            // That was spent before we came.
            self.fallen = Some(self.sent.requests);
            return;
        }
        if let Some(members) = served {
            self.served.add(members);
        }
        let fallen = self.fallen.unwrap_or(0).saturating_add(fall);
        // A limit that refills all the time falls a little less.
        let least = self.served.requests + self.served.members * 9 / 10;
        self.is_refuted |= !(least..=most).contains(&fallen);
        self.fallen = Some(fallen);
    }
}

impl Spent {
    fn add(&mut self, members: usize) {
        self.requests += 1;
        self.members += members.saturating_sub(1) as u64;
    }
}
