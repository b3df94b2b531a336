//! Before the first write, and the way to the target.

use std::sync::Arc;

use sotion_sandbox::Sandbox;
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::pki_types::PrivateKeyDer;

use crate::gateway::{self, answer};
use crate::{KEY, SECOND_KEY, SHORT, User};

pub fn assert_unwritten(sandbox: &Sandbox) {
    assert_eq!(sandbox.stats().unwrap().members_created, 0);
    assert_eq!(sandbox.group_names_of(&sandbox.sites()[0]).unwrap().len(), 2);
}

#[tokio::test]
async fn the_wrong_site_a_wrong_key_and_a_dry_run_write_nothing() {
    let sandbox = Sandbox::start().unwrap();
    let user = || User::of(sandbox.base_url());
    user().run("--site beta").await.is(3, "opens the site \"alpha\"");
    user().with("SOTION_SITE", "beta").run("--allow-unverified-site").await.is(3, "opens the site");
    user()
        .with("SOTION_SECOND_API_KEY", SECOND_KEY)
        .run("--second-site gamma")
        .await
        .is(3, "--second-site");
    user().with("SOTION_API_KEY", "so_wrong").run("").await.is(3, "refused the key");
    user().run("--dry-run --site beta").await.is(3, "would not start");
    user().run("--ledger-dir /dev/null/ledgers").await.is(3, "--ledger-dir");
    let dry = user();
    dry.run("--dry-run --json report.json --har run.har").await.is(0, "requests");
    assert_eq!(std::fs::read_dir(&dry.dir).unwrap().count(), 0);
    assert_unwritten(&sandbox);
}

#[tokio::test]
async fn a_wrong_base_url_is_named_with_the_right_one() {
    let sandbox = Sandbox::start().unwrap();
    let (right, origin) = (sandbox.base_url(), sandbox.base_url().trim_end_matches("/api/v1"));
    for path in ["", "/api", "/v1/", "/api/v1/members", "/api/v1/members/bulk"] {
        for args in ["", "--dry-run"] {
            let output = User::of(&format!("{origin}{path}")).run(args).await;
            output.is(3, "the base URL").is(3, &format!("use --base-url {right}"));
        }
    }
    assert_unwritten(&sandbox);
}

#[tokio::test]
async fn a_domain_that_may_get_mail_is_warned_of() {
    let user = User::of("");
    user.run("--sandbox --dry-run --email-domain acme.com").await.is(0, "not a reserved domain");
    assert!(!user.run("--sandbox --dry-run").await.is(0, "").text.contains("Warning"));
}

#[tokio::test]
async fn the_wrong_key_holds_nothing_of_the_real_one() {
    let sandbox = Sandbox::start().unwrap();
    let (tell, keys) = std::sync::mpsc::channel();
    let url = gateway::start(sandbox.base_url(), move |call| {
        tell.send(call.parts.headers["authorization"].to_str().unwrap().to_owned()).ok();
        async move { call.forward().await }
    });
    User::of(&url.await).run("--case wrong-key").await.is(0, "CONFORMS");
    let wrong = keys.try_iter().find(|header| !header.ends_with(KEY)).unwrap();
    let wrong = wrong.strip_prefix("Bearer so_").unwrap();
    assert!(wrong.len() + 3 == KEY.len() && wrong.bytes().all(|byte| byte.is_ascii_hexdigit()));
}

#[tokio::test]
async fn a_proxy_that_would_be_ignored_is_refused() {
    let sandbox = Sandbox::start().unwrap();
    for proxy in ["socks5://127.0.0.1:1", "htp://me:secret@127.0.0.1:1", "", "http:/127.0.0.1:1"] {
        let output = User::of(sandbox.base_url()).run(&format!("--proxy '{proxy}'")).await;
        assert!(!output.is(2, "--proxy takes").text.contains("secret"));
    }
    assert_eq!(sandbox.stats().unwrap().requests, 0);
}

#[tokio::test]
async fn an_active_webhook_needs_a_flag() {
    let sandbox = Sandbox::builder().active_webhook(true).start().unwrap();
    let user = User::of(sandbox.base_url());
    user.run("").await.is(3, "--allow-webhooks");
    assert_unwritten(&sandbox);
    user.run(&format!("{SHORT} --allow-webhooks")).await.is(0, "CONFORMS");
}

#[tokio::test]
async fn a_site_that_cannot_be_checked_needs_a_flag() {
    let sandbox = Sandbox::builder().variant("bulk-only".parse().unwrap()).start().unwrap();
    let user = User::of(sandbox.base_url());
    user.run("--site alpha").await.is(3, "--allow-unverified-site");
    assert_unwritten(&sandbox);
    user.run(&format!("{SHORT} --site alpha --allow-unverified-site"))
        .await
        .is(0, "could not delete 4 members");
}

#[tokio::test]
async fn a_second_key_for_the_same_site_raises_no_alarm() {
    let sandbox = Sandbox::start().unwrap();
    User::of(sandbox.base_url())
        .with("SOTION_SECOND_API_KEY", KEY)
        .run("--case generated-2")
        .await
        .is(0, "opens the same site");
}

#[tokio::test]
async fn no_redirect_is_followed() {
    let sandbox = Sandbox::start().unwrap();
    let elsewhere = format!("{}/members/bulk", sandbox.base_url());
    let url = gateway::start(sandbox.base_url(), move |call| {
        let mut redirect = answer(307, "");
        redirect.headers_mut().insert("location", elsewhere.parse().unwrap());
        async move { if call.bulk_number > 0 { redirect } else { call.forward().await } }
    });
    User::of(&url.await).run("").await.is(3, "no redirect is followed");
    assert_unwritten(&sandbox);
}

#[tokio::test]
async fn a_proxy_extra_headers_and_another_domain_are_used() {
    let sandbox = Sandbox::start().unwrap();
    let proxy = gateway::start(sandbox.base_url(), async |call| {
        let has_pass =
            call.parts.headers.get("x-gate").is_some_and(|value| value == "open: sesame");
        let has_default_domain = String::from_utf8_lossy(&call.body).contains("example.com");
        if has_pass && !has_default_domain {
            call.forward().await
        } else {
            answer(200, "<html>Log in</html>")
        }
    });
    let args = format!(
        "{SHORT} --proxy {} --email-domain test.example.org",
        proxy.await.trim_end_matches("/api/v1")
    );
    // Nothing listens there, so only the proxy can answer.
    let user = User::of("http://127.0.0.1:1/api/v1");
    user.run(&args).await.is(3, "web page");
    user.run(&format!("{args} --header 'X-Gate: open: sesame'")).await.is(0, "nothing is left");
}

async fn behind_tls(
    sandbox: &Sandbox,
    certificate: rcgen::Certificate,
    key: &rcgen::KeyPair,
) -> User {
    let provider = tokio_rustls::rustls::crypto::aws_lc_rs::default_provider();
    let config = ServerConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth();
    let config = config
        .with_single_cert(
            vec![certificate.into()],
            PrivateKeyDer::Pkcs8(key.serialize_der().into()),
        )
        .unwrap();

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let user = User::of(&format!("https://{}/api/v1", listener.local_addr().unwrap()));
    let (acceptor, upstream) = (
        TlsAcceptor::from(Arc::new(config)),
        sandbox.base_url().split('/').nth(2).unwrap().to_owned(),
    );
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let (handshake, upstream) = (acceptor.accept(socket), upstream.clone());
            tokio::spawn(async move {
                tokio::io::copy_bidirectional(
                    &mut handshake.await?,
                    &mut TcpStream::connect(upstream).await?,
                )
                .await
            });
        }
    });

    user
}

#[tokio::test]
async fn a_private_ca_is_trusted_only_when_it_is_named() {
    let sandbox = Sandbox::start().unwrap();
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    authority.distinguished_name.push(rcgen::DnType::CommonName, "Test CA");
    let authority =
        rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap())
            .unwrap();
    let key = rcgen::KeyPair::generate().unwrap();
    let certificate = rcgen::CertificateParams::new(["127.0.0.1".into()])
        .unwrap()
        .signed_by(&key, &authority)
        .unwrap();
    let user = behind_tls(&sandbox, certificate, &key).await;
    user.run(SHORT).await.is(3, "--cacert");
    user.write("ca.pem", authority.pem());
    user.run(&format!("{SHORT} --cacert ca.pem")).await.is(0, "CONFORMS");
}

#[tokio::test]
async fn a_self_signed_certificate_works_or_gets_true_advice() {
    let sandbox = Sandbox::start().unwrap();
    let check = async |host: &str, is_ca, names_another, code, saying| {
        let mut params = rcgen::CertificateParams::new([host.into()]).unwrap();
        if is_ca {
            params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
        }
        let [key, other] = [(); 2].map(|()| rcgen::KeyPair::generate().unwrap());
        let user = behind_tls(&sandbox, params.self_signed(&key).unwrap(), &key).await;
        let named = params.self_signed(if names_another { &other } else { &key });
        user.write("own.pem", named.unwrap().pem());
        user.run("--dry-run --cacert own.pem").await.is(code, saying);
    };
    tokio::join!(
        check("127.0.0.1", false, false, 0, "requests"),
        check("127.0.0.1", true, false, 3, "CA:FALSE"),
        check("staging.test", false, false, 3, "host as a subjectAltName"),
        check("127.0.0.1", false, true, 3, "nothing in the --cacert file"),
    );
}
