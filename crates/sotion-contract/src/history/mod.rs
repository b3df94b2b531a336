//! The record of what was sent and what came back, and what follows from it. All of it is plain
//! data, with no I/O.

mod binding;
mod body;
mod exchange;
mod facts;
mod fields;
mod need;
mod op;
mod precedents;
mod read;
mod recorded;
mod reply;
mod round;
mod sent;
mod symbolic;
mod timeline;
mod wire;

pub use self::binding::{Binding, BoundAddress};
pub use self::exchange::{Comparison, Exchange, Pair, Status};
pub use self::facts::Facts;
pub use self::fields::{Field, is_lawful_email, is_lawful_name, is_lawful_paid, seconds_of};
pub use self::need::Need;
pub use self::op::{End, History, Op, Purpose};
pub use self::read::{Listing, Read, Reading, Row, View, id_of};
pub use self::recorded::Recording;
pub use self::reply::RawReply;
pub use self::round::{Copies, Round};
pub use self::sent::{Sent, SentItem, normalized};
pub use self::symbolic::{as_tested, case_of};
pub use self::timeline::{Record, Timeline, annotate};
pub use self::wire::{MEMBER_ID, Wire};
pub use crate::case::{Model, Prior, Site};
