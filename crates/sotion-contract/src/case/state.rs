//! What can have happened to an address, a group or the site by the time that a batch comes.

use std::collections::BTreeSet;

pub type States = BTreeSet<State>;

/// Makes the enum and the list of its variants from one table, so that none can be left out.
macro_rules! states {
    ($($state:ident: $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum State {
            $($state,)*
        }

        impl State {
            pub const ALL: &[Self] = &[$(Self::$state,)*];

            /// Its name in triggers and in the coverage report. Baselines store it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$state => $name,)*
                }
            }
        }
    };
}

impl State {
    /// Whether a call other than the bulk call has made or changed the member itself.
    pub fn is_an_edit(self) -> bool {
        (Self::MadeSingly..=Self::Unblocked).contains(&self)
    }

    /// Whether such a call has changed the member's groups.
    pub fn is_a_regrouping(self) -> bool {
        (Self::Joined..=Self::OfADeletedGroup).contains(&self)
    }
}

states! {
    MadeSingly: "member made singly",
    ChangedAddress: "changed address",
    FormerAddress: "former address",
    ChangedName: "changed name",
    ChangedPaid: "changed paid",
    Blocked: "blocked member",
    Unblocked: "unblocked member",
    Deleted: "deleted member",
    LookedUp: "address that was looked up",
    Joined: "member added to a group",
    Left: "member taken out of a group",
    OfADeletedGroup: "member of a deleted group",
    GroupThatLostAMember: "group that lost a member",
    EmptiedGroup: "emptied group",
    DeletedGroup: "deleted group",
    GroupThatWasRead: "group that was read",
    AfterARefusal: "after a refusal",
    BesideTheOtherKey: "beside the other key",
}
