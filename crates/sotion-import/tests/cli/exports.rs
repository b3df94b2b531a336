//! Each sample in `tests/exports` imports with no flags, as the `.expected` file beside it says.

use std::fs;
use std::path::Path;

use crate::Site;

#[test]
fn each_export_is_read_rightly() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/exports");
    let mut samples: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    samples.retain(|path| path.extension().is_some_and(|it| it != "expected"));
    assert!(!samples.is_empty());
    for sample in samples {
        let site = Site::new();
        let run = site.import(fs::read(&sample).unwrap(), &["--results", "results.csv"]);
        assert!(run.code < 2, "{}: {}", sample.display(), run.text);
        let rows = site.result_cells(&["outcome", "email", "name", "paid"]);
        let expected = fs::read_to_string(sample.with_extension("expected")).unwrap();
        assert_eq!(rows, Vec::from_iter(expected.lines()), "{}: {}", sample.display(), run.text);
    }
}
