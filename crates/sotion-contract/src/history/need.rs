//! What a target may lack.

/// What a rule needs beyond the bulk call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Need {
    /// Any way to read a member.
    Reading,
    Listing,
    Filters,
    ById,
    /// An edit, by its method and path.
    Call(&'static str),
    CustomGroups,
    Memberships,
    ScopeGroup,
    ForeignGroup,
    SecondSite,
}

impl Need {
    /// The route or the key that meets it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reading | Self::Listing => "GET /members",
            Self::Filters => "The filters of GET /members",
            Self::ById => "GET /members/{memberId}",
            Self::Call(call) => call,
            Self::CustomGroups => "GET and POST /access-groups",
            Self::Memberships => "GET /access-groups/{groupId}/members",
            Self::ScopeGroup => "A scope group",
            Self::ForeignGroup => "POST /access-groups on the second site",
            Self::SecondSite => "A second site's key",
        }
    }
}
