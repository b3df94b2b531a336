//! Before the first write: which site this is, whether it is safe, and what it offers.

use serde_json::Value;
use sotion_client::raw::is_loopback;
use sotion_client::reqwest::Url;

use crate::drive::Survey;
use crate::error::Stop;
use crate::history::{Need, Site, id_of};
use crate::link::{Link, Listed};
use crate::progress::Progress;
use crate::tag::Tag;
use crate::target::Target;
use crate::text::excerpt;

/// Fills in `survey` as far as it gets.
pub async fn inspect(
    link: &Link,
    target: &Target,
    tag: &Tag,
    survey: &mut Survey,
) -> Result<(), Stop> {
    if !target.has_reserved_email_domain() {
        link.listener.tell(Progress::Notice(format!(
            "Warning: --email-domain {} is not a reserved domain such as example.com, so any mail \
             that the site sends to test members will go out",
            target.email_domain
        )));
    }
    if let Some(base) = link.base_url().strip_suffix("/members/bulk") {
        return Err(wrong_base_url("ends in /members/bulk, which the run adds", base));
    }
    let named = [(&target.site, "--site"), (&target.second_site, "--second-site")];
    for (site, (expected, flag)) in
        Site::BOTH.into_iter().zip(named).filter(|(site, _)| link.has(*site))
    {
        let found = link.site_slug(site).await;
        if site == Site::First && matches!(found, Ok(Err(_)) | Err(Stop::Refusing(_))) {
            check_base_url(link, target).await?;
        }
        let found = found?.map_err(|reply| reply.summary());
        let name = found.as_deref().unwrap_or("unknown");
        link.listener.tell(Progress::Notice(match site {
            Site::First => format!("Target {}, site {name}", link.base_url()),
            Site::Second => format!("Second site {name}"),
        }));
        survey.slugs[site as usize] = found.clone().ok();
        check_slug(target, &found, expected.as_deref(), flag).map_err(Stop::Unsafe)?;
        if !target.allow_webhooks {
            check_webhooks(link, site, found.is_ok()).await?;
        }
    }
    let [slug, second_slug] = &survey.slugs;
    if !link.has(Site::Second) {
        survey.lacks.note(Need::SecondSite, "SOTION_SECOND_API_KEY is not set");
    } else if target.has_one_key_twice() || (slug.is_some() && slug == second_slug) {
        survey.lacks.note(Need::SecondSite, "SOTION_SECOND_API_KEY opens the same site");
    }
    find_groups(link, survey).await?;
    try_search(link, tag, survey).await
}

/// For a target that has not named its site. A server may have the API under any path, so the base
/// URL is called wrong only if the API answers under the usual one.
async fn check_base_url(link: &Link, target: &Target) -> Result<(), Stop> {
    let Some(usual) = usual_base_url(link.base_url()) else { return Ok(()) };
    let mut there = target.clone();
    there.base_url.clone_from(&usual);
    let clients = link.clients_for(&there).map_err(|error| Stop::Unsafe(error.to_string()))?;
    let reply = link.call(Site::First, |_| clients[0].get_site()).await?;
    if reply.is_success() && reply.json["data"]["slug"].is_string() {
        return Err(wrong_base_url("does not end in /api/v1, where the API is", &usual));
    }
    let warning = "Warning: the base URL does not end in /api/v1 and has no GET /site; check it";
    link.listener.tell(Progress::Notice(warning.into()));
    Ok(())
}

/// The same host and prefix with `/api/v1`, unless that is what `base_url` is.
fn usual_base_url(base_url: &str) -> Option<String> {
    let mut url = Url::parse(base_url).ok()?;
    let path = url.path().trim_end_matches('/');
    let prefix = match path.split_once("/api/v1") {
        Some((_, "")) => return None,
        Some((prefix, _)) => prefix,
        None => path.trim_end_matches("/v1").trim_end_matches("/api"),
    };
    url.set_path(&format!("{prefix}/api/v1"));
    Some(url.into())
}

fn wrong_base_url(fault: &str, right: &str) -> Stop {
    Stop::Refusing(format!("the base URL {fault}; use --base-url {right}"))
}

/// `found` is the slug, or what came in its place.
fn check_slug(
    target: &Target,
    found: &Result<String, String>,
    expected: Option<&str>,
    flag: &str,
) -> Result<(), String> {
    let is_local = target.url().is_ok_and(|url| is_loopback(&url));
    Err(match (found, expected) {
        (Ok(slug), Some(expected)) if slug != expected => {
            format!("the key opens the site {slug:?}, and {flag} says {expected:?}; check the key")
        }
        (Ok(slug), None) if !is_local => {
            format!("the target has GET /site, so confirm the site with {flag} {slug}")
        }
        (Err(reply), Some(_)) if !target.allow_unverified_site => {
            format!(
                "{flag} cannot be checked, since GET /site got {reply}; \
                 pass --allow-unverified-site to go on"
            )
        }
        _ => return Ok(()),
    })
}

async fn check_webhooks(link: &Link, site: Site, has_other_operations: bool) -> Result<(), Stop> {
    let mut firing = None;
    let take = |hooks: &[Value]| {
        firing = hooks
            .iter()
            .find(|hook| fires_for_members(hook))
            .map(|hook| excerpt(&hook["name"].to_string()));
        firing.is_none()
    };
    let listed = link.list(site, |client| client.list_webhooks().stream(), take).await?;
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
        "{danger}, and a run makes and deletes hundreds of members; \
         turn webhooks off, or pass --allow-webhooks"
    )))
}

/// If a webhook lacks a field, it is assumed to be active and to fire for members.
fn fires_for_members(hook: &Value) -> bool {
    let concerns_members = |event: &Value| {
        event.as_str().is_none_or(|event| event.contains("member") || event.contains('*'))
    };
    hook["active"] != false
        && hook["events"].as_array().is_none_or(|events| events.iter().any(concerns_members))
}

async fn find_groups(link: &Link, survey: &mut Survey) -> Result<(), Stop> {
    let take = |rows: &[Value]| {
        for (row, id) in rows.iter().filter_map(|row| Some((row, id_of(row)?))) {
            survey.groups.insert(id);
            if row["type"] == "scope" {
                survey.scope_groups.push((id, row["memberCount"].as_u64().unwrap_or(u64::MAX)));
            }
        }
        true
    };
    if let Listed::Nothing(reply) =
        link.list(Site::First, |client| client.list_access_groups().stream(), take).await?
    {
        for need in [Need::CustomGroups, Need::ScopeGroup] {
            survey.lacks.note(need, format!("GET /access-groups got {}", reply.status_text()));
        }
    } else if survey.scope_groups.is_empty() {
        survey.lacks.note(Need::ScopeGroup, "the site has no scope group; use a site that has one");
    }
    Ok(())
}

async fn try_search(link: &Link, tag: &Tag, survey: &Survey) -> Result<(), Stop> {
    // Not the tag itself: a server may remember that a search found nobody.
    let nobody = format!("{tag}none");
    let take = |strangers: &[Value]| {
        link.budget().search_is_ignored = !strangers.is_empty();
        false
    };
    if let Listed::Nothing(reply) =
        link.list(Site::First, |client| client.list_members().q(&nobody).stream(), take).await?
    {
        survey.lacks.note(Need::Listing, format!("GET /members got {}", reply.status_text()));
        link.budget().requests_to_delete_one *= 2;
        let warning = format!(
            "GET /members got {}, so the run may be unable to delete the members that it makes",
            reply.status_text()
        );
        link.listener.tell(Progress::Notice(warning));
    }
    Ok(())
}
