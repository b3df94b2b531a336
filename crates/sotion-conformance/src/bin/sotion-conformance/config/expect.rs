//! The team's own cases: a request, and what it has to get.

use serde::Deserialize;
use sotion_conformance::Rule;
use sotion_conformance::custom::{Case, Item, Request, Status};
use sotion_contract::case::Further;
use sotion_contract::rules::{Expected, ExpectedResult};
use toml::Value;

use super::{ABOVE_THE_TABLES, EXPECT};

/// The two have one name.
pub struct OwnCase {
    pub case: Case,
    pub rule: &'static Rule,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Written {
    name: String,
    reason: String,
    members: Vec<Member>,
    #[serde(default)]
    results: Vec<ExpectedResult>,
    http_status: Option<u16>,
    code: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Member {
    email: String,
    display_name: Option<String>,
    paid: Option<bool>,
    #[serde(flatten)]
    further: Further,
}

pub fn cases(value: Option<Value>) -> Result<Vec<OwnCase>, String> {
    let tables = match value {
        None => Vec::new(),
        Some(Value::Array(tables)) => tables,
        Some(_) => return Err(format!("start each case with [[{EXPECT}]], in double brackets")),
    };
    let case = |(table, number): (Value, usize)| {
        let written = table.try_into::<Written>().map_err(|error| match error.message() {
            why if why.contains("`http-status`") => format!("{why}; {ABOVE_THE_TABLES}"),
            why => why.into(),
        });
        written
            .and_then(Written::case)
            .map_err(|why| format!("[[{EXPECT}]] number {number}: {why}"))
    };
    tables.into_iter().zip(1..).map(case).collect()
}

impl Written {
    fn case(self) -> Result<OwnCase, String> {
        let http_status = self.http_status.unwrap_or(207);
        if http_status == 207 && (self.results.len() != self.members.len() || self.code.is_some()) {
            return Err("give one of `results` for each of `members`, with any `code` in it".into());
        } else if http_status != 207
            && !((400..500).contains(&http_status) && self.results.is_empty())
        {
            return Err("`http-status` is for a request that gets a 4xx, and no `results`".into());
        } else if self.members.iter().any(|member| member.email.contains(['<', '>'])) {
            return Err("an `email` cannot have < or >".into());
        }
        let request = Request::of(self.items());
        // The findings of a run refer to their rules, so those last as long as the process.
        let name = &*format!("team.{}", self.name.trim_start_matches("team.")).leak();
        let case = Case::new(name, [request.clone()]);
        let expected = Expected { request, http_status, code: self.code, results: self.results };
        let rule = Rule::must(name).asks(self.reason.leak()).cites("The settings file.");
        Ok(OwnCase { case, rule: Box::leak(Box::new(rule.expects(Box::leak(Box::new(expected))))) })
    }

    fn items(&self) -> Vec<Item> {
        let mut addresses = Vec::new();
        let items = self.members.iter().enumerate().map(|(position, member)| {
            let address = member.email.trim().to_lowercase();
            let slot = addresses.iter().position(|it| *it == address).unwrap_or(addresses.len());
            addresses.extend((slot == addresses.len()).then_some(address));
            let mut item = Item::fresh(slot).at(member.email.trim());
            if let Some(name) = &member.display_name {
                item = item.named(name.as_str());
            }
            (item.paid, item.further) = (member.paid, member.further.clone());
            let status = self.results.get(position).map(|result| result.status);
            if status == Some(Status::Created) { item } else { item.may_be_refused() }
        });
        items.collect()
    }
}
