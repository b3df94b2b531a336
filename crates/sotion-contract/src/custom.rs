//! What a rule or a case of your own is made of. The built-in ones are made of the same.
//!
//! ```
//! use sotion_contract::custom::{Case, Item, Request, Rule, breach};
//!
//! static NO_LEADING_SPACE: Rule = Rule::must("team.no-leading-space")
//!     .asks("No member's name starts with a space.")
//!     .on_replies(|round, checks| {
//!         for (item, member) in round.created() {
//!             let name = member["displayName"].as_str().unwrap_or_default();
//!             checks.item(item, !name.starts_with(' '), || {
//!                 breach("a trimmed name", format!("{name:?}")).in_result("member/displayName")
//!             });
//!         }
//!     });
//!
//! let case = Case::new("team.spaced-name", [Request::of([Item::fresh(0).named(" Reader")])]);
//! ```

#[doc(inline)]
pub use crate::case::{Case, Item, Request};
#[doc(inline)]
pub use crate::history::{Exchange, Pair, Round, Status};
#[doc(inline)]
pub use crate::rules::{Breach, Checks, Rule, breach};
