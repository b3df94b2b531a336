//! A symbolic bulk request.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::stored::{self, is_default};
use super::{Casing, Defect, Name, Shape};

/// The topic of a request that is over the limit.
pub const OVERSIZE: &str = "oversize";

/// Values for the fields that the spec has beyond those of the contract.
pub type Further = Map<String, Value>;

/// One bulk request of a case.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    #[serde(with = "stored::runs")]
    #[doc(hidden)]
    pub items: Vec<Item>,
    /// `None` leaves `accessGroupIds` out.
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub groups: Option<Vec<Group>>,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub caller: Caller,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub unknown_fields: bool,
    /// A defect of the body as a whole.
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub defect: Option<Defect>,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub further: Further,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub spellings: Vec<Spelling>,
    /// Names the open questions that this request answers.
    #[serde(skip)]
    #[doc(hidden)]
    pub topic: Option<&'static str>,
    /// A member that is deleted while the request is under way.
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub beside_deletion: Option<Who>,
    /// Whether it only sends members again, to see whether the site has them.
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub is_resend: bool,
}

/// One item of a case's request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Item {
    #[doc(hidden)]
    pub who: Who,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub casing: Casing,
    /// White space before and after the address.
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub padding: Option<(String, String)>,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub name: Name,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub paid: Option<bool>,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub further: Further,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub defects: Vec<Defect>,
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub may_be_refused: bool,
    /// Marks the item at fault while a case is shrunk.
    #[serde(default, skip_serializing_if = "is_default")]
    #[doc(hidden)]
    pub is_witness: bool,
}

/// Items with the same `Who` have the same address, letter case and padding aside.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Who {
    /// An address that is new at each attempt. Different shapes in one slot are near twins.
    Fresh { slot: usize, shape: Shape },
    /// One of the members that the run has made already.
    Filler(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Group {
    /// Made for each attempt, and empty at first.
    Own(u8),
    /// Made once for the run, and filled by an earlier batch.
    Shared(u8),
    /// A custom group of the second site.
    Foreign,
    Scope,
    Unknown,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Caller {
    #[default]
    Key,
    /// With the key, through the generated client's own types.
    TypedClient,
    SecondKey,
    NoKey,
    WrongKey,
}

/// A way to write a request differently that does not change its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Spelling {
    Charset,
    AcceptList,
    CapitalMediaType,
    CapitalIds,
    Escapes,
    EscapedKeys,
    WhiteSpace,
    KeyOrder,
    /// The body arrives in two parts, with the cut inside a character.
    TwoPackets,
    LowerCaseScheme,
    Chunked,
}

impl Request {
    /// A request with these items, and no group.
    pub fn of(items: impl IntoIterator<Item = Item>) -> Self {
        Self { items: items.into_iter().collect(), ..Self::default() }
    }
}

#[doc(hidden)]
impl Request {
    pub fn groups(self, groups: impl IntoIterator<Item = Group>) -> Self {
        Self { groups: Some(groups.into_iter().collect()), ..self }
    }

    pub fn by(self, caller: Caller) -> Self {
        Self { caller, ..self }
    }

    pub fn about(self, topic: &'static str) -> Self {
        Self { topic: Some(topic), ..self }
    }

    /// Whether it is meant to have one item more than the spec allows.
    pub fn is_oversize(&self) -> bool {
        self.topic == Some(OVERSIZE)
    }

    /// The names of its further fields, and of those of its items.
    pub fn further_fields(&self) -> impl Iterator<Item = &String> {
        self.further.keys().chain(self.items.iter().flat_map(|item| item.further.keys()))
    }

    pub fn spelt(self, spellings: impl IntoIterator<Item = Spelling>) -> Self {
        Self { spellings: spellings.into_iter().collect(), ..self }
    }
}

impl Item {
    /// An item with nothing but a new address. Those with one `slot`, from 0 to 2,999, have the
    /// same address throughout a case.
    pub fn fresh(slot: usize) -> Self {
        Self::shaped(slot, Shape::PLAIN)
    }

    /// Sets `displayName` to this text.
    pub fn named(self, name: impl Into<Name>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets `paid`.
    pub fn paid(self, paid: bool) -> Self {
        Self { paid: Some(paid), ..self }
    }

    /// Sets the form of its address, such as `ann@blocked.example` or `admin@{tag}.{domain}`.
    ///
    /// `{domain}` is the run's domain. `{tag}` is the text that makes the address new and lets the
    /// clean-up find it, and goes in front unless it starts the address or a label of its domain.
    /// A capital on one side of the `@` puts that whole side in capitals. An address that does not
    /// end in `{domain}` [may be refused](Self::may_be_refused).
    pub fn at(self, address: &str) -> Self {
        let (Who::Fresh { slot, .. } | Who::Filler(slot)) = self.who;
        let shape = Shape::written(address);
        let may_be_refused = self.may_be_refused || !shape.is_under_the_domain();
        let (who, casing) = (Who::Fresh { slot, shape }, Casing::of(address));
        Self { who, casing, may_be_refused, ..self }
    }

    /// Sets another field of the item.
    pub fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.further.insert(field.into(), value.into());
        self
    }

    /// Lets the server refuse it, or its whole request, without breaking a rule of the contract.
    pub fn may_be_refused(self) -> Self {
        Self { may_be_refused: true, ..self }
    }
}

#[doc(hidden)]
impl Item {
    pub fn of(who: Who) -> Self {
        let (casing, padding, name, paid, further, defects) = Default::default();
        let (may_be_refused, is_witness) = (false, false);
        Self { who, casing, padding, name, paid, further, defects, may_be_refused, is_witness }
    }

    pub fn shaped(slot: usize, shape: impl Into<Shape>) -> Self {
        Self::of(Who::Fresh { slot, shape: shape.into() })
    }

    pub fn filler(index: usize) -> Self {
        Self::of(Who::Filler(index))
    }

    /// Whether its member could not be cleaned up without its name.
    pub fn is_known_by_name(&self) -> bool {
        self.who.shape().is_some_and(|shape| !shape.is_marked())
    }

    pub fn cased(self, casing: Casing) -> Self {
        Self { casing, ..self }
    }

    pub fn padded(self, before: &str, after: &str) -> Self {
        Self { padding: Some((before.into(), after.into())), ..self }
    }
}

impl Who {
    pub fn is_fresh(&self) -> bool {
        matches!(self, Self::Fresh { .. })
    }

    pub fn shape(&self) -> Option<&Shape> {
        if let Self::Fresh { shape, .. } = self { Some(shape) } else { None }
    }

    /// The same address, or a near twin of it.
    pub fn is_kin_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Fresh { slot, .. }, Self::Fresh { slot: other, .. }) => slot == other,
            _ => self == other,
        }
    }
}

impl Group {
    pub const SHARED: [Self; 2] = [Self::Shared(0), Self::Shared(1)];

    /// Whether it is a custom group of the first site.
    pub fn is_custom(self) -> bool {
        matches!(self, Self::Own(_) | Self::Shared(_))
    }
}

impl Caller {
    pub fn has_key(self) -> bool {
        !matches!(self, Self::NoKey | Self::WrongKey)
    }
}

impl Spelling {
    pub const COMMON: [Self; 7] = [
        Self::Charset,
        Self::AcceptList,
        Self::CapitalIds,
        Self::Escapes,
        Self::WhiteSpace,
        Self::KeyOrder,
        Self::TwoPackets,
    ];
    /// Just as valid, but few clients spell a request in these ways.
    pub const RARE: [Self; 4] =
        [Self::EscapedKeys, Self::CapitalMediaType, Self::LowerCaseScheme, Self::Chunked];

    /// Whether any JSON library or network may cause this spelling. A fault that needs it is then
    /// reported under its own rule, and not merely under `input.spelling`.
    pub fn is_unavoidable(self) -> bool {
        matches!(self, Self::WhiteSpace | Self::KeyOrder | Self::TwoPackets)
    }

    /// Its name as a trait of a request.
    pub fn name(self) -> &'static str {
        match self {
            Self::Charset => "charset parameter",
            Self::AcceptList => "several types in Accept",
            Self::CapitalMediaType => "media type in capitals",
            Self::EscapedKeys => "escapes in keys",
            Self::CapitalIds => "group id in capitals",
            Self::Escapes => "JSON escapes",
            Self::WhiteSpace => "JSON white space",
            Self::KeyOrder => "other key order",
            Self::TwoPackets => "character split between packets",
            Self::LowerCaseScheme => "bearer in lower case",
            Self::Chunked => "chunked body",
        }
    }
}
