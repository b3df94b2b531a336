//! xlsx files, built from their parts.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::{Site, assert_asks, assert_reads, assert_refuses};

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// Each sheet is a name and its cells, such as `("B2", "text")`. A range in place of a cell is
/// merged, and `#45000` is a date. Days are counted from 1904.
fn workbook(sheets: &[(&str, &[(&str, &str)])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: String| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
    };
    let (mut names, mut links) = (String::new(), String::new());
    for (name, cells) in sheets {
        let (merges, cells): (Vec<(&str, &str)>, Vec<_>) =
            cells.iter().partition(|(at, _)| at.contains(':'));
        let merges: String =
            merges.iter().map(|(at, _)| format!(r#"<mergeCell ref="{at}"/>"#)).collect();
        let cells = cells.iter().map(|(at, text)| match *text {
            _ if let Some(days) = text.strip_prefix('#') => {
                format!(r#"<row><c r="{at}" s="1"><v>{days}</v></c></row>"#)
            }
            "TRUE" => format!(r#"<row><c r="{at}" t="b"><v>1</v></c></row>"#),
            "hidden@example.com" | "flat@example.com" => {
                let how = if text.starts_with("flat") { r#"ht="0""# } else { r#"hidden="1""# };
                let cell = format!(r#"<c r="{at}" t="inlineStr"><is><t>{text}</t></is></c>"#);
                format!(r#"<row r="{}" {how}>{cell}</row>"#, &at[1..])
            }
            "=" => format!(r#"<row><c r="{at}"><f>Z1</f><v/></c></row>"#),
            "=0" => format!(r#"<row><c r="{at}"><f>Z1</f><v>0</v></c></row>"#),
            _ => format!(r#"<row><c r="{at}" t="inlineStr"><is><t>{text}</t></is></c></row>"#),
        });
        let (path, cells) = (format!("worksheets/{name}.xml"), cells.collect::<String>());
        add(
            &format!("xl/{path}"),
            format!(
                "<worksheet><sheetData>{cells}</sheetData><mergeCells>{merges}</mergeCells></worksheet>"
            ),
        );
        names += &format!(r#"<sheet name="{name}" r:id="{name}"/>"#);
        links += &link(name, "worksheet", &path);
    }
    let root = link("root", "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    let content = format!(
        r#"<workbookPr date1904="1"/><sheets>{names}</sheets><calcPr fullCalcOnLoad="1"/>"#
    );
    let book = format!(r#"<workbook xmlns:r="{RELATIONS}">{content}</workbook>"#);
    add("xl/workbook.xml", book);
    let formats = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>"#;
    add("xl/styles.xml", format!("<styleSheet>{formats}</styleSheet>"));
    zip.finish().unwrap().into_inner()
}

#[test]
fn the_sheet_with_addresses_is_found_wherever_its_cells_are() {
    let cells = [
        ("A1", "Members"),
        ("B3", "Email"),
        ("D3", "Paid"),
        ("B900000", "a@example.com"),
        ("D900000", "TRUE"),
    ];
    let book = workbook(&[("Notes", &[("A1", "Read me")]), ("List", &cells)]);
    assert_reads(book, &[], &["a@example.com||true"]);
}

#[test]
fn two_sheets_with_addresses_need_a_choice() {
    let book =
        workbook(&[("Old", &[("A1", "a@example.com")]), ("New", &[("A1", "b@example.com")])]);
    assert_refuses(&book, &[], &["\"Old\", \"New\"", "--sheet"]);
    assert_reads(&book, &["--sheet", "new"], &["b@example.com||false"]);
}

#[test]
fn a_formula_with_no_saved_result_stops_it_only_where_it_is_needed() {
    for formula in ["=", "=0"] {
        let with = |last: &[(&str, &str)]| {
            let start = [("A1", "Email"), ("B1", "Paid"), ("C1", "Days"), ("A2", "a@example.com")];
            workbook(&[("List", &[&start, last].concat())])
        };
        assert_refuses(with(&[("B2", formula)]), &[], &["row 2", "formula", "save it again"]);
        assert_refuses(with(&[("A3", formula)]), &[], &["row 3", "formula"]);
        let book = with(&[("C2", formula), ("A3", "Total"), ("B3", formula)]);
        assert_reads(book, &[], &["a@example.com||false"]);
    }
}

#[test]
fn hidden_rows_are_open() {
    let cells = [("A1", "a@example.com"), ("A5", "hidden@example.com"), ("A6", "b@example.com")];
    let book = workbook(&[("Notes", &[("A1", "Read me")]), ("List", &cells)]);
    let visible = ["a@example.com||false", "b@example.com||false"];
    assert_asks(&book, &["hides 1 row", "line 5", "--skip-hidden"], &visible);
    Site::new().import(&book, &["--include-hidden"]).ends(0, &["3 created"]);
}

#[test]
fn an_archive_whose_two_headers_give_different_times_is_read() {
    let mut book = workbook(&[("List", &[("A1", "a@example.com")])]);
    // This byte of the first local header is part of its time.
    book[10] ^= 1;
    assert_reads(book, &[], &["a@example.com||false"]);
}

#[test]
fn damaged_and_oversized_workbooks_are_refused() {
    let mut book = workbook(&[("List", &[("A1", "a@example.com")])]);
    assert_refuses(&book[..book.len() / 2], &[], &["not a readable xlsx"]);
    // The first entry of the archive's directory now states 2 GiB.
    let entry = book.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    book[entry + 27] = 0x7f;
    assert_refuses(&book, &[], &["512 MiB"]);
}

#[test]
fn a_row_with_no_height_is_hidden() {
    let book = workbook(&[("List", &[("A1", "a@example.com"), ("A2", "flat@example.com")])]);
    assert_reads(book, &["--skip-hidden"], &["a@example.com||false"]);
}

#[test]
fn a_merged_cell_counts_in_all_its_rows() {
    let cells = [
        ("A1", "Email"),
        ("B1", "Status"),
        ("A2", "x@example.com"),
        ("B2", "banned"),
        ("A3", "y@example.com"),
        ("A4", "z@example.com"),
        ("A5", "a@example.com"),
        ("B2:B4", ""),
    ];
    assert_reads(workbook(&[("List", &cells)]), &[], &["a@example.com||false"]);
}

#[test]
fn dates_are_read_in_the_epoch_of_the_workbook() {
    let cells = [("A1", "Email"), ("B1", "Joined"), ("A2", "a@example.com"), ("B2", "#42093")];
    let book = workbook(&[("List", &cells)]);
    assert_reads(book, &["--only", "Joined=2019-03-31"], &["a@example.com||false"]);
}

#[test]
fn a_huge_cell_is_refused_before_it_is_held() {
    let (huge, list) = ("x".repeat(9 << 20), [("A1", "a@example.com")]);
    let book = workbook(&[("Notes", &[("A1", &huge)]), ("List", &list)]);
    assert_refuses(book, &[], &["a cell is over the limit of 1 MiB"]);
}
