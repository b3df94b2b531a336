use crate::settings::Settings;
use crate::tag::Tag;
use crate::triage::Findings;

/// The run that the failures are from.
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub base_url: &'a str,
    /// How a shell makes a wrong key.
    pub wrong_key: &'a str,
    pub tag: &'a Tag,
    pub findings: &'a Findings,
}
