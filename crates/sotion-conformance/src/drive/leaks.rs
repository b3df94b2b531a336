//! Finds out whether an address in an error is a real member's, or only one to write to for help.

use std::collections::{BTreeSet, HashMap};

use tokio::sync::Mutex;

use super::reader::Reader;
use crate::case::Filter;
use crate::error::Stop;
use crate::history::{Exchange, Pair, Site};
use crate::scrub::strangers_in;

/// Each address costs a request, and one member is enough to break the rule.
const MOST_LOOK_UPS: usize = 12;

/// For each address that has been looked up, whether it is a member's.
#[derive(Default)]
pub struct Leaks(Mutex<HashMap<(Site, String), bool>>);

impl Leaks {
    pub async fn recognise(
        &self,
        exchange: &mut Exchange,
        reader: &Reader<'_>,
    ) -> Result<(), Stop> {
        let texts =
            exchange.error_text().into_iter().chain(exchange.pairs().filter_map(Pair::error_text));
        let texts = Vec::from_iter(texts);
        let addresses: BTreeSet<_> =
            texts.iter().flat_map(|text| strangers_in(text)).map(str::to_lowercase).collect();
        for address in addresses {
            let (key, mut known) = ((exchange.sent.site(), address.clone()), self.0.lock().await);
            if !known.contains_key(&key) && known.len() < MOST_LOOK_UPS {
                let row = reader.by_address(key.0, &address, Filter::Email).await?.row();
                known.insert(key.clone(), row.is_some());
            }
            // Past the limit, a server that has named one member is taken to name others.
            if known.get(&key).copied().unwrap_or(known.values().any(|is_member| *is_member)) {
                exchange.real_members.push(address);
            }
        }
        Ok(())
    }
}
