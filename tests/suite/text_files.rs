//! Specifications and tables as editors and spreadsheets save them.

use crate::support::{Ran, assert_refused, command, finish, folder, lines, ptss};

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let text = "label café // é\nop P\nrule r: P -café-> P\ninit P\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").replace(' ', "\u{a0}").into_bytes(),
        text.replacen('é', "e\u{301}", 1).into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ] {
        let ran = ptss(folder(&[("s.ptss", &bytes)]).path(), ["run", "s.ptss"], "");
        assert_eq!(ran.out, "P -café-> P\n", "{bytes:?}\n{}", ran.err);
    }
    assert_refused(
        &ptss(folder(&[("s.ptss", b"\x7fELF\0\0")]).path(), ["run", "s.ptss"], ""),
        2,
        &["not a text file"],
    );
}

fn with_table(table: &str) -> Ran {
    let specification = r#"label a, send[int, int], row[int, rat, bool, label]  op P  rel t(int, rat, bool, label) from "t.csv"
        var n: int var p: rat var b: bool var l: label  rule r: P -row[n, p, b, l]-> P where t(n, p, b, l)  init P"#;
    ptss(
        folder(&[("in/s.ptss", specification), ("in/t.csv", table)]).path(),
        ["run", "in/s.ptss"],
        "",
    )
}

#[test]
fn tables_in_any_dialect_give_the_same_rows() {
    for table in [
        "1,1/2,true,a\n-20,0.125,false,\"~send[1, 2]\"",
        "n,p,b,l\r\n1, 0.5 ,TRUE,a,\r\n\r\n,,,\r\n-20.0,12.5%,FALSE,\"~send[1,2]\"\r\n",
        "Links of 2026\n\nnumber;weight;open;a label\n1;0,5;True;a\n−20;1,25E-1;0;~send[1, 2]\n",
        "\u{feff}\"1\"\t\"0,5\"\t1\ta\n-20\t0,125\tno\t~send[1, 2]\n",
    ] {
        let ran = with_table(table);
        let expected = "P -row[1, 1/2, true, a]-> P\n P -row[-20, 1/8, false, ~send[1, 2]]-> P";
        assert_eq!((lines(&ran.out), ran.err.as_str()), (lines(expected), ""), "{table}");
    }
}

#[test]
fn a_doubtful_row_is_named() {
    for (row, cause) in [
        ("1.5,1,true,a", "`1.5` is not an integer"),
        ("1,1/0,true,a", "`1/0` is not a rational"),
        ("1,1,true,b", "`b` is not a label"),
        ("1,1,true", "3 cells"),
        ("total", "1 cell"),
        ("1,1,,a", "cell 3 is empty"),
        ("1,1,true,", "cell 4 is empty"),
        ("1,\"1,234\",true,a", "decimal or a whole number"),
    ] {
        assert_refused(&with_table(&format!("1,1,true,a\n\n{row}\n")), 2, &["t.csv:3:1", cause]);
    }
}

#[test]
fn term_lists_and_aut_files_are_read_with_the_same_care() {
    let terms = "café.P\n\n\tP\u{a0}\n";
    let aut = "des (0,1,2)\n(0,\u{a0}\"café\",\t1)\n\u{1a}";
    let ways: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.trim_end().replace('é', "e\u{301}").into(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for save in ways {
        let files = folder(&[
            ("s.ptss", save("import \"std/core\" label café op P")),
            ("t", save(terms)),
            ("a.aut", save(aut)),
        ]);
        assert_eq!(
            ptss(files.path(), ["run", "s.ptss", "--terms", "t"], "").out,
            "café.P -café-> P\n"
        );
        assert_eq!(ptss(files.path(), ["convert", "a.aut"], "").out, "0 -café-> 1\n");
        assert_eq!(ptss(files.path(), ["sat", "a.aut", "0", "<cafe\u{301}>true"], "").out, "yes\n");
    }
    let curly = folder(&[("a.aut", "des (0,1,2)\n(0,“a”,1)")]);
    assert_refused(
        &ptss(curly.path(), ["convert", "a.aut"], ""),
        2,
        &["a.aut:2", "in place of `“`"],
    );
}

#[test]
fn requests_may_come_in_any_encoding() {
    let requests = "{\"add\":\u{a0}[\"label é\", \"rule r: P -é-> P\"]}\r\n\r\n{“step”: “P”}\r\n{\"step\": \"P\"}";
    for bytes in [
        format!("\u{feff}{requests}").into_bytes(),
        format!("\u{feff}{requests}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        requests.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        requests.replace('“', "\u{93}").replace('”', "\u{94}").chars().map(|c| c as u8).collect(),
    ] {
        let files = folder(&[("s.ptss", &b"op P init P"[..]), ("requests", &bytes)]);
        let input = std::fs::File::open(files.path().join("requests")).unwrap();
        let out = finish(
            command()
                .current_dir(files.path())
                .args(["stream", "s.ptss"])
                .stdin(input)
                .spawn()
                .unwrap(),
        )
        .out;
        let replies: Vec<_> = out.lines().collect();
        assert!(
            replies.len() == 4
                && replies[2].contains("in place of `“`")
                && replies[3].contains(r#""label": "é""#),
            "{out}"
        );
    }
}

/// Lists the rows of a relation of these sorts.
fn rows(sorts: &str, table: &str) -> Ran {
    let names: Vec<_> =
        (0..).zip(sorts.split(',')).map(|(at, sort)| (format!("v{at}"), sort)).collect();
    let variables: String =
        names.iter().map(|(name, sort)| format!("var {name}: {sort} ")).collect();
    let row = Vec::from_iter(names.iter().map(|name| name.0.as_str())).join(",");
    let text = format!(
        "label a, b, row[{sorts}] op P rel t({sorts}) from \"t.csv\" {variables} rule r: P -row[{row}]-> P where t({row}) init P"
    );
    let ran =
        ptss(folder(&[("s.ptss", text.as_str()), ("t.csv", table)]).path(), ["run", "s.ptss"], "");
    Ran { out: ran.out.replace("P -row", "").replace("-> P\n", ""), ..ran }
}

#[test]
fn margins_titles_and_declared_separators_are_understood() {
    for (sorts, table, expected) in [
        ("int,int", ",from,to\n,1,2\n,3,4\n", "[1, 2][3, 4]"),
        ("int,int", "Links;;\n;1;2\n;3;4\n", "[1, 2][3, 4]"),
        ("int,int", "2024 links\nby hand, unchecked, partial\nfrom,to\n1,2\n", "[1, 2]"),
        ("int,int", "sep=|\n1|2\n", "[1, 2]"),
        ("int,int", "# Nodes: 4, edges: 2\nfrom to\n  1   2\n 3\t4 \n", "[1, 2][3, 4]"),
        ("label,label", "a b\nb a\n", "[a, b][b, a]"),
        ("labels,rat", "{a, b} 1/2\n", "[{a, b}, 1/2]"),
        ("label,int", "Weights of 2026,\nname,weight\na,1\n", "[a, 1]"),
        ("label,rat", ",a,0.5\n,b,1.125\n", "[a, 1/2][b, 9/8]"),
        ("rat", "Weights\np\n0,5\n", "[1/2]"),
        ("rat", "sep=;\nWeights, new\n0,5\n", "[1/2]"),
    ] {
        assert_eq!(
            rows(sorts, table),
            Ran { code: 0, out: expected.to_owned(), err: String::new() },
            "{table}"
        );
    }
}

#[test]
fn no_row_of_data_passes_for_a_heading() {
    for (sorts, table, words) in [
        ("int,int", "r1,1,2\nr2,3,4\n", "3 cells"),
        ("int,int", ",from,to\n0,1,2\n", "3 cells"),
        ("label,label,label", "a,b\nb,a\n", "2 cells"),
        ("label,int", "a|1\nb|2\n", "sep=|"),
        ("int,int", "1 000\n2 500\n", "1 cell"),
        ("int,rat", "1 234,5\n", "`1 234` is not"),
        ("int,int", "1 2\n3 4 5\n", "3 cells"),
        ("int,int", "\"from,to\n1,2\n", "1 cell"),
        ("rat", "€0,50\n€0,25\n", "`€0,50` is not"),
        ("rat", "½\n1\n", "`½` is not"),
        ("rat", "#DIV/0!\n0.5", "`#DIV/0!` is not"),
        ("int", "(1)\n2", "`(1)` is not"),
        ("bool", "WAHR\nFALSCH\nWAHR\n", "`WAHR` is not"),
        ("rat", "from,to\n1,2\n3,4\n", "2 cells"),
        ("rat", "sep=,\n1,2\n", "2 cells"),
        ("int,rat", "1\t0,5\n2\t1.125\n", "a decimal or a whole number"),
    ] {
        assert_refused(&rows(sorts, table), 2, &["t.csv:", words]);
    }
    for (sorts, table) in [
        ("label,int", "Send,\na,1\n"),
        ("label,int", "Send\na,1\n"),
        ("int,label", ",Send\n1,a\n"),
        ("int,int", "from,to\nn/a\n1,2\n"),
        ("label,int", "a 1\nb,2\n"),
        ("bool", "WAHR\nFALSCH\n"),
        ("bool", "WAHR\ntrue\n"),
        ("int,int", "from,to\n"),
    ] {
        assert!(rows(sorts, table).err.contains("taken as a header"), "{table}");
    }
    assert!(rows("int", "").err.contains("this table is empty"));
}

#[test]
fn text_in_a_guessed_encoding_earns_a_warning() {
    let facts = |table: &[u8]| {
        let files = [("s.ptss", &b"rel r(text, int) from \"t.csv\""[..]), ("t.csv", table)];
        ptss(folder(&files).path(), ["facts", "s.ptss"], "")
    };
    let [known, guessed] = ["Oslo,1\nZürich,2\n".as_bytes(), b"Oslo,1\nZ\xfcrich,2\n"].map(facts);
    assert_eq!((&*known.err, &*known.out), ("", &*guessed.out));
    assert!(
        guessed.err.contains("Windows-1252") && guessed.err.contains("t.csv:2"),
        "{}",
        guessed.err
    );
}
