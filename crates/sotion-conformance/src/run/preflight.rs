//! Before the first write: which site this is, whether it is safe, and what it offers.

use serde_json::Value;
use sotion_client::raw::is_loopback;
use sotion_client::{Client, MemberFilter};

use super::session::{Session, SiteGroups};
use crate::Progress;
use crate::error::Stop;
use crate::judge::{Need, id_of};
use crate::send::{Link, Listed, RawReply, Site, lock};
use crate::text::excerpt;

/// The slugs of the two sites, where they are known.
pub async fn inspect(session: &Session<'_>) -> Result<[Option<String>; 2], Stop> {
    let target = &session.suite.target;
    let slug = verified_slug(session, Site::First, target.site.as_deref(), "--site").await?;
    check_webhooks(session, Site::First, slug.is_some()).await?;

    let mut second_slug = None;
    if session.link.has(Site::Second) {
        second_slug =
            verified_slug(session, Site::Second, target.second_site.as_deref(), "--second-site")
                .await?;
        check_webhooks(session, Site::Second, second_slug.is_some()).await?;
        if target.has_one_key_twice() || (slug.is_some() && slug == second_slug) {
            session.note_lack(Need::SecondSite, "SOTION_SECOND_API_KEY opens the same site");
        }
    } else {
        session.note_lack(Need::SecondSite, "SOTION_SECOND_API_KEY is not set");
    }

    find_groups(session).await?;
    try_search(session).await?;
    Ok([slug, second_slug])
}

/// The inner error is the reply of a target that does not tell.
pub async fn site_slug(link: &Link, site: Site) -> Result<Result<String, RawReply>, Stop> {
    let reply = link.call(site, Client::site).await?;
    if reply.status == Some(401) || reply.is_redirect() {
        return Err(Stop::Refusing(explain_refusal(&reply, site)));
    }
    let slug = reply.json["data"]["slug"]
        .as_str()
        .filter(|_| reply.is_success())
        .map(|slug| link.mask(&excerpt(slug)));
    Ok(slug.ok_or(reply))
}

/// The likely cause of a refusal of something that cannot be wrong, and the way out.
pub fn explain_refusal(reply: &RawReply, site: Site) -> String {
    let key = if site == Site::First { "SOTION_API_KEY" } else { "SOTION_SECOND_API_KEY" };
    let (what, way_out) = match reply.status {
        _ if reply.is_web_page() => (
            "serves a web page, perhaps a login",
            "check the base URL; a gateway may need --header".into(),
        ),
        _ if reply.is_redirect() => (
            "redirects, and no redirect is followed",
            "give the final URL; a gateway may need --header".into(),
        ),
        Some(401) => ("refused the key", format!("check {key}")),
        Some(403) => (
            "refused the key or the plainest new address",
            format!("check {key}, the site's quota and --email-domain"),
        ),
        Some(404 | 405) => (
            "has no POST /members/bulk",
            "check the base URL, which usually ends in /api/v1".into(),
        ),
        _ => (
            "refuses even the plainest new address",
            "check the site's quota, or try --email-domain".into(),
        ),
    };
    format!("the target {what} ({}); {way_out}", reply.summary())
}

async fn verified_slug(
    session: &Session<'_>,
    site: Site,
    expected: Option<&str>,
    flag: &str,
) -> Result<Option<String>, Stop> {
    let target = &session.suite.target;
    let found = site_slug(&session.link, site).await?;
    let name = found.as_deref().unwrap_or("unknown").to_owned();
    session.link.listener.tell(Progress::Notice(match site {
        Site::First => format!("Target {}, site {name}", target.mask(session.link.base_url())),
        Site::Second => format!("Second site {name}"),
    }));

    if let (Site::First, Ok(_)) = (site, &found) {
        session.site_slug.get_or_init(|| name.clone());
    }
    let is_local = target.url().is_ok_and(|url| is_loopback(&url));
    match (found, expected) {
        (Ok(slug), Some(expected)) if slug != expected => Err(format!("the key opens the site {name:?}, and {flag} says {expected:?}; check the key")),
        (Ok(_), None) if !is_local => Err(format!("the target has GET /site, so confirm the site with {flag} {name}")),
        (Ok(slug), _) => Ok(Some(slug)),
        (Err(reply), Some(_)) if !target.allow_unverified_site => {
            Err(format!("{flag} cannot be checked, since GET /site got {}; pass --allow-unverified-site to go on", reply.summary()))
        }
        (Err(_), _) => Ok(None),
    }
    .map_err(Stop::Unsafe)
}

async fn check_webhooks(
    session: &Session<'_>,
    site: Site,
    has_other_operations: bool,
) -> Result<(), Stop> {
    if session.suite.target.allow_webhooks {
        return Ok(());
    }
    let mut firing = None;
    let take = |hooks: &[Value]| {
        firing = hooks
            .iter()
            .find(|hook| fires_for_members(hook))
            .map(|hook| excerpt(&hook["name"].to_string()));
        firing.is_none()
    };
    let listed = session.link.list(site, |client| client.webhooks(None), take).await?;
    let danger = match (firing, listed) {
        (Some(name), _) => format!("the webhook {name} is active for member events"),
        (None, Listed::Whole) => return Ok(()),
        (None, Listed::Nothing(reply)) if reply.is_not_offered() || !has_other_operations => {
            return Ok(());
        }
        (None, Listed::Nothing(reply)) => {
            format!("the site's webhooks cannot be read ({})", reply.summary())
        }
        (None, Listed::Part) => "the site's webhooks cannot be read to the end".to_owned(),
    };
    Err(Stop::Unsafe(format!(
        "{danger}, and a run makes and deletes hundreds of members; turn webhooks off, or pass --allow-webhooks"
    )))
}

/// What a webhook does not say is taken to be the worse case.
fn fires_for_members(hook: &Value) -> bool {
    let concerns_members = |event: &Value| {
        event.as_str().is_none_or(|event| event.contains("member") || event.contains('*'))
    };
    hook["active"] != false
        && hook["events"].as_array().is_none_or(|events| events.iter().any(concerns_members))
}

async fn find_groups(session: &Session<'_>) -> Result<(), Stop> {
    let mut groups = SiteGroups::default();
    let take = |rows: &[Value]| {
        for (row, id) in rows.iter().filter_map(|row| Some((row, id_of(row)?))) {
            groups.all.insert(id);
            groups.scope.extend((row["type"] == "scope").then_some(id));
        }
        true
    };
    if let Listed::Nothing(reply) =
        session.link.list(Site::First, Client::access_groups, take).await?
    {
        for need in [Need::CustomGroups, Need::ScopeGroup] {
            session.note_lack(need, format!("GET /access-groups got {}", reply.status_text()));
        }
    } else if groups.scope.is_empty() {
        session.note_lack(Need::ScopeGroup, "the site has no scope group");
    }
    session.site_groups.get_or_init(|| groups);
    Ok(())
}

async fn try_search(session: &Session<'_>) -> Result<(), Stop> {
    let filter = MemberFilter::default().containing(session.tag.as_str());
    let take = |strangers: &[Value]| {
        session.link.budget().search_is_ignored = !strangers.is_empty();
        false
    };
    if let Listed::Nothing(reply) =
        session.link.list(Site::First, |client| client.members(filter.clone()), take).await?
    {
        lock(&session.reading).no_list = Some(reply.status_text());
        session.link.budget().requests_to_delete_one *= 2;
        let warning = format!(
            "GET /members got {}, so the run may be unable to delete the members that it makes",
            reply.status_text()
        );
        session.link.listener.tell(Progress::Notice(warning));
    }
    Ok(())
}
