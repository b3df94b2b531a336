//! The results file.

use crate::{Run, Site, assert_refuses};

const FLAGS: [&str; 2] = ["--results", "results.csv"];
const VERSION_1: &str = include_str!("../fixtures/results-v1.csv");
const VERSION_2: &str = include_str!("../fixtures/results-v2.csv");

#[test]
fn it_has_every_row_and_no_formula() {
    let site = Site::new();
    let list = "email,name,paid\na@example.com,=1+1,yes\n@x,Modèle,maybe\nA@example.com,,";
    site.import(list, &FLAGS).ends(1, &[]);
    assert!(site.results().starts_with("\u{feff}line,email,name,paid,outcome,reason,"));
    assert_eq!(
        site.result_cells(&["line", "email", "name", "paid", "outcome", "reason", "new_name"]),
        [
            "2|a@example.com|'=1+1|yes|created||'=1+1",
            "3|'@x|Modèle|maybe|invalid|the part before the @ is empty, or has a stray dot|",
            "4|A@example.com|||repeated|merged into line 2|",
        ]
    );
    assert_eq!(site.result_cells(&["id"])[0], site.id_of("a@example.com").to_string());
}

#[test]
fn it_imports_as_the_list_did() {
    let list = "email,name,paid\n+a@example.com,'=Sample,yes\nb@example.com,\"x;-1 \"\"y\"\"\",no\n\
                c@example.com,Reader, Sample,yes\n,Total Stranger,\nd@example.com,'t Sample,";
    let (first, second) = (Site::new(), Site::new());
    let counts = "3 created, 0 existing, 2 invalid";
    first.import(list, &FLAGS).ends(1, &[counts, "more cells"]);
    second.import(first.results(), &[]).ends(1, &[counts]);
    assert_eq!(first.members()[0], "+a@example.com|'=Sample|true");
    assert_eq!(first.members(), second.members());
}

#[test]
fn a_bad_place_for_it_is_found_before_any_write() {
    assert_refuses("a@example.com", &["--results", "./list"], &["the list itself"]);
    assert_refuses("a@example.com", &["--results", "missing/results.csv"], &["folder"]);
}

#[test]
fn rows_that_were_left_out_stay_out_when_it_is_imported() {
    let list =
        "email,status,city\na@example.com,active,\nb@example.com,banned,\nc@example.com,,Rome";
    let (first, second) = (Site::new(), Site::new());
    first.import(list, &["--results", "results.csv", "--skip", "city=rome"]).ends(0, &[]);
    second.import(first.results(), &[]).ends(0, &["1 created, 0 existing, 1 denied, 1 skipped"]);
    assert_eq!(second.members(), ["a@example.com||false"]);
}

#[test]
fn it_replaces_only_results() {
    let site = Site::new();
    let changed = "line,email,name,paid,outcome,reason,my notes\n";
    for other in [&b"email\nb@example.com"[..], b"\x89PNG\0\0", b"My thesis", changed.as_bytes()] {
        std::fs::write(site.path("results.csv"), other).unwrap();
        site.import("a@example.com", &FLAGS).ends(2, &["choose another name"]);
        assert_eq!(std::fs::read(site.path("results.csv")).unwrap(), other);
    }
    assert_eq!(site.members(), [""; 0]);
    for replaceable in ["", VERSION_1] {
        std::fs::write(site.path("results.csv"), replaceable).unwrap();
        site.import("a@example.com", &FLAGS).ends(0, &[]);
        assert_eq!(site.result_cells(&["email"]), ["a@example.com"]);
    }
}

#[test]
fn each_version_imports_whole() {
    for results in [VERSION_1, VERSION_2] {
        let site = Site::new();
        site.import(results, &[])
            .ends(1, &["7 rows: 4 created, 0 existing, 1 repeated, 1 invalid"]);
        let members = [
            "+plus@example.com|=Sample; -1|true",
            "modele@example.com|Modèle, Lectrice|false",
            "old@example.com|New Name|true",
            "veld@example.com|'t Veld|false",
        ];
        assert_eq!(site.members(), members);
    }
}

#[test]
fn version_1_cannot_be_undone_and_version_2_knows_its_site() {
    let undo =
        |results| Site::new().command(results).args(["--undo", "list", "-y"]).output().unwrap();
    Run::from(undo(VERSION_1)).ends(2, &["older release"]);
    Run::from(undo(VERSION_2)).ends(2, &["another site"]);
    Run::from(undo("email\na@example.com")).ends(2, &["not a results file"]);
}
