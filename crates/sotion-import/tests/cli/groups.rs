//! Groups from a column of tags or tiers.

use sotion_sandbox::InitialMember;

use crate::{Site, assert_refuses};

const FLAGS: [&str; 3] = ["--group-column", "tags", "--create-groups"];

#[test]
fn each_combination_of_groups_takes_one_bulk_call() {
    let tags = ["VIP", "\"Early bird, vip\"", "VIP;Early bird", "", "newsletter"];
    let rows: String = (0..10).map(|at| format!("{at}@example.com,{}\n", tags[at % 5])).collect();
    let (site, bulk_calls) = Site::counting_bulk_calls();
    let flags = [&FLAGS[..], &["--group", "Newsletter", "--batch-size", "500"]].concat();
    site.import(format!("email,tags\n{rows}"), &flags).ends(0, &["at least 3 bulk calls"]);
    assert_eq!(bulk_calls(), 3);
    let groups = [0, 1, 2, 3, 4].map(|at| site.groups_of(&format!("{at}@example.com")));
    let both = "Early bird,Newsletter,VIP";
    assert_eq!(groups, ["Newsletter,VIP", both, both, "Newsletter", "Newsletter"]);
}

#[test]
fn a_member_gets_the_groups_of_all_its_good_rows() {
    let list = "email,tags,status\na@example.com,Book,active\na@example.com,Course,refunded\n\
                A@example.com,Club,active";
    let site = Site::new();
    site.import(list, &[&FLAGS[..], &["--skip", "status=refunded"]].concat()).ends(0, &[]);
    assert_eq!(site.groups_of("a@example.com"), "Book,Club");
    assert!(!site.groups().contains(&"Course".to_owned()));
}

#[test]
fn a_lapsed_payer_does_not_get_the_group_of_the_tier() {
    let list = "email,tier,status\na@example.com,Premium,active\nb@example.com,Premium,expired";
    let site = Site::new();
    site.import(list, &["--group-column", "tier", "--create-groups", "--unpaid", "status=expired"])
        .ends(0, &[]);
    assert_eq!(["a@example.com", "b@example.com"].map(|it| site.groups_of(it)), ["Premium", ""]);
}

#[test]
fn existing_members_join_only_with_update_whatever_the_size_of_the_group() {
    for others in [0, 250] {
        let others = (0..others).map(|at| format!("{at}@example.com"));
        let inside = others.chain(["in@example.com".to_owned()]);
        let inside = inside.map(|email| InitialMember::new(email).group("Newsletter"));
        let site = Site::with(inside.chain([InitialMember::new("out@example.com")]));
        let list = "email,tags\nin@example.com,Newsletter\nout@example.com,\"Newsletter,VIP\"";
        site.import(list, &FLAGS).ends(0, &["1 existing member left outside"]);
        assert_eq!(site.groups_of("out@example.com"), "");
        site.import(list, &[&FLAGS[..], &["--update"]].concat())
            .ends(0, &["1 existing, 1 updated"]);
        assert_eq!(site.groups_of("out@example.com"), "Newsletter,VIP");
    }
}

#[test]
fn a_group_that_cannot_be_used_stops_it_before_any_write() {
    let with = |tag: &str| format!("email,tags\na@example.com,Newsletter\nb@example.com,{tag}");
    assert_refuses(with("One;Two"), &FLAGS[..2], &["\"One\", \"Two\"", "--create-groups"]);
    assert_refuses(with("Handbook"), &FLAGS, &["scope group"]);
    assert_refuses(with(&"x".repeat(101)), &FLAGS, &["100"]);
    let many: Vec<_> = (0..1000).map(|at| format!("Tag {at}")).collect();
    assert_refuses(with(&many.join(";")), &FLAGS, &["1,000 groups"]);
}
