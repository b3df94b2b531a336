//! The results file.

use crate::{Site, assert_refuses};

const FLAGS: [&str; 2] = ["--results", "results.csv"];

#[test]
fn it_has_every_row_and_no_formula() {
    let site = Site::new();
    let list = "email,name,paid\na@example.com,=1+1,yes\n@x,Modèle,maybe\nA@example.com,,";
    site.import(list, &FLAGS).ends(1, &[]);
    assert_eq!(
        site.results(),
        "\u{feff}line,email,name,paid,outcome,reason\r\n\
         2,a@example.com,'=1+1,yes,created,\r\n\
         3,'@x,Modèle,maybe,invalid,\"the part before the @ is empty, or has a stray dot\"\r\n\
         4,A@example.com,,,repeated,merged into line 2\r\n"
    );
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
