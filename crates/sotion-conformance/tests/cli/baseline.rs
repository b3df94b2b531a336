//! Drift from a reviewed result.

use crate::{LivedIn, User};

const RUN: &str = "--sandbox --cases 0 --baseline baseline.json";

#[tokio::test]
async fn known_failures_pass_and_new_ones_and_changed_behaviour_fail() {
    let user = User::of("");
    user.run(RUN).await.is(2, "--update-baseline");
    user.run(&format!("{RUN} --fault apostrophe-refused --update-baseline"))
        .await
        .is(0, "Wrote the baseline")
        .is(0, "KNOWN address.ordinary (apostrophe)\n  MUST ");
    let reviewed = user.read("baseline.json");

    let runs = [
        "--fault apostrophe-refused --cases 10",
        "--fault apostrophe-refused,subdomain-refused",
        "--variant reversed-results",
    ];
    let [known, new, changed] =
        &futures_util::future::join_all(runs.map(async |args| {
            user.run(&format!("--sandbox --baseline baseline.json {args}")).await
        }))
        .await[..]
    else {
        panic!()
    };
    known.is(0, "KNOWN address.ordinary (apostrophe)").is(0, "CONFORMS EXCEPT FOR KNOWN");
    new.is(1, "NEW FAILURE address.ordinary (subdomain)");
    let diff = "  - results keep their order\n  + results come in another order";
    changed.is(1, &format!("CHANGED open.result-order\n{diff}")).is(1, "FIXED address.ordinary");

    // Neither a run that is cut short nor one that looks elsewhere may forget a known failure.
    user.run(&format!("{RUN} --update-baseline --max-members 5")).await.is(3, "left as it was");
    user.run(&format!("{RUN} --update-baseline --only summary")).await.is(0, "Wrote");
    assert_eq!(user.read("baseline.json"), reviewed);
}

#[tokio::test]
async fn a_damaged_or_newer_file_is_refused_and_one_saved_on_windows_is_not() {
    let user = User::of("");
    for (text, way_out) in [
        ("", "damaged"),
        ("{\"format_version\": 1}", "damaged"),
        ("[1]", "damaged"),
        ("{\"format_version\": 4}", "upgrade"),
    ] {
        user.write("baseline.json", text);
        user.run(&format!("{RUN} --update-baseline")).await.is(2, way_out).is(2, "baseline.json");
        assert_eq!(user.read("baseline.json"), text);
    }
    let text = "\u{feff}{\"format_version\": 1,\r\n\"known_failures\": [{\"rule\": \"status.content-type\"}], \"profile\": {}}";
    for bytes in
        [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        user.write("baseline.json", bytes);
        user.run(&format!("{RUN} --case one-member --fault text-content-type"))
            .await
            .is(0, "1 known failure")
            .is(0, "an earlier release, which are less exact");
    }
    user.run(&format!("{RUN} --fault text-content-type --update-baseline")).await.is(0, "Wrote");
    let migrated = user.json("baseline.json");
    let [known] = &migrated["known_failures"].as_array().unwrap()[..] else { panic!("{migrated}") };
    assert!(migrated["format_version"] == 3 && known["smallest_case"]["steps"].is_array());
}

#[tokio::test]
async fn a_run_that_a_guard_stops_does_not_play_the_baseline() {
    let site = LivedIn::start(&["total-off-by-one"]).await;
    let user = User::of(site.url());
    user.run("--case one-member --baseline b.json --update-baseline").await.is(0, "KNOWN");
    let created = site.sandbox.stats().unwrap().members_created;
    user.run("--baseline b.json --site other").await.is(3, "could not play the case of summary");
    assert_eq!(site.sandbox.stats().unwrap().members_created, created);
}
