//! Each sample in `tests/exports` imports as the `.expected` file beside it says. Only one with
//! people whose access has lapsed or not begun has a `.flags` file, with an argument on each line.

use std::fs;
use std::path::Path;

use crate::Site;

#[test]
fn each_export_is_read_rightly() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/exports");
    let mut samples: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    samples.retain(|path| path.extension().is_some_and(|it| it != "expected" && it != "flags"));
    assert!(!samples.is_empty());
    for sample in samples {
        let site = Site::new();
        let flags = fs::read_to_string(sample.with_extension("flags")).unwrap_or_default();
        let flags = Vec::from_iter(flags.lines().chain(["--results", "results.csv"]));
        let run = site.import(fs::read(&sample).unwrap(), &flags);
        assert!(run.code < 2, "{}: {}", sample.display(), run.text);
        let rows = site.result_cells(&["outcome", "email", "name", "paid"]);
        let expected = fs::read_to_string(sample.with_extension("expected")).unwrap();
        assert_eq!(rows, Vec::from_iter(expected.lines()), "{}: {}", sample.display(), run.text);
    }
}
