//! `ptss lsp`, over its standard input and output.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::{command, folder};

struct Editor {
    child: Child,
    out: BufReader<ChildStdout>,
    uri: String,
    /// The text of the document, and the diagnostics last published for it.
    text: String,
    diagnostics: Vec<Value>,
}

impl Editor {
    fn start(folder: &Path, flags: &[&str]) -> Self {
        let cache = folder.join("cache");
        let mut child =
            command().arg("lsp").args(flags).env("XDG_CACHE_HOME", cache).spawn().unwrap();
        let out = BufReader::new(child.stdout.take().unwrap());
        let uri = format!("file://{}/my%20work/a.ptss", folder.display());
        Self { child, out, uri, text: String::new(), diagnostics: Vec::new() }
    }

    fn open(folder: &Path, text: &str) -> Self {
        Self::start(folder, &[]).initialize(json!({}), text)
    }

    fn initialize(self, capabilities: Value, text: &str) -> Self {
        let mut editor = Self { text: text.to_owned(), ..self };
        let answer = editor.ask("initialize", json!({"capabilities": capabilities}));
        assert_eq!(answer["result"]["capabilities"]["hoverProvider"], true);
        editor.tell("initialized", json!({}));
        editor.tell("textDocument/didOpen", json!({"textDocument": {"uri": editor.uri, "languageId": "ptss", "version": 1, "text": text}}));
        editor.receive();
        editor
    }

    fn tell(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.to_owned(), params))
            .write(self.child.stdin.as_mut().unwrap())
            .unwrap();
    }

    fn receive(&mut self) -> Value {
        let message = json!(Message::read(&mut self.out).unwrap().expect("the server goes on"));
        if let Some(diagnostics) = message["params"]["diagnostics"].as_array() {
            self.diagnostics.clone_from(diagnostics);
        }
        message
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        Message::from(Request::new(7.into(), method.to_owned(), params))
            .write(self.child.stdin.as_mut().unwrap())
            .unwrap();
        std::iter::repeat_with(|| self.receive()).find(|message| message["id"] == 7).unwrap()
    }

    fn retype(&mut self, text: &str) -> &[Value] {
        text.clone_into(&mut self.text);
        self.tell("textDocument/didChange", json!({"textDocument": {"uri": self.uri, "version": 2}, "contentChanges": [{"text": text}]}));
        self.receive();
        &self.diagnostics
    }

    /// The position after the first `before` in the text.
    fn after(&self, before: &str) -> Value {
        let start = &self.text[..self.text.find(before).unwrap() + before.len()];
        json!({"line": start.matches('\n').count(), "character": start.rsplit('\n').next().unwrap().encode_utf16().count()})
    }

    fn at(&mut self, method: &str, before: &str) -> Value {
        let params = json!({"textDocument": {"uri": self.uri}, "position": self.after(before)});
        self.ask(&format!("textDocument/{method}"), params)["result"].take()
    }
}

#[test]
fn diagnostics_follow_the_typing() {
    let files = folder(&[("my work/lib.ptss", "op Q\nop R(")]);
    let mut editor = Editor::open(
        files.path(),
        "import \"std/ccs\"\r\nlabel a\r\ninit /* 𝒳 e\u{301} */ a.nill\r\n",
    );
    let range = json!({"start": editor.after("*/ a."), "end": editor.after("nill")});
    let [error] = &editor.diagnostics[..] else { panic!("{:?}", editor.diagnostics) };
    assert_eq!((&error["range"], &error["severity"]), (&range, &json!(1)));
    assert!(error["message"].as_str().unwrap().contains("did you mean `nil`?"));
    assert!(editor.retype("import \"std/ccs\" label a").is_empty());

    let notes = editor.retype("label a  op f(x, y)  var x: term\nrule same: f(x, x) -a-> x");
    assert_eq!(
        (notes.len(), &notes[0]["severity"], &notes[0]["range"]["start"]["line"]),
        (1, &json!(3), &json!(1))
    );
    assert!(notes[0]["message"].as_str().unwrap().contains("not ntmuft-ntmuxt"));

    let imported =
        editor.retype("import \"lib.ptss\" init Q")[0]["relatedInformation"][0]["location"].clone();
    assert!(
        imported["uri"].as_str().unwrap().ends_with("/my%20work/lib.ptss")
            && imported["range"]["start"]["line"] == 1
    );
    std::fs::write(files.path().join("my work/lib.ptss"), "op Q").unwrap();
    editor.tell("textDocument/didSave", json!({"textDocument": {"uri": "file:///elsewhere"}}));
    editor.receive();
    assert!(editor.diagnostics.is_empty());

    let endless = editor
        .retype("fun f(n: int): int = if n > pow(2, 60) then 0 else f(2 * n) + f(2 * n + 1)  const C = f(1)");
    assert!(endless[0]["message"].as_str().unwrap().contains("out of time"));
}

#[test]
fn names_lead_to_their_declarations_even_in_a_broken_text() {
    let files = folder(&[("my work/lib.ptss", "\n// Counts.\n// Twice.\nconst N = 2")]);
    let text = "import \"std/ccs\" import \"lib.ptss\" label a  var n: label\ndef P[n: int] = a.P[n + N] || nil +[1/2] nil\ninit P[";
    let mut editor = Editor::open(files.path(), text);
    let uri = editor.uri.clone();
    let range = json!({"start": editor.after("def P["), "end": editor.after("def P[n")});
    assert_eq!(editor.at("definition", "a.P["), json!([{"uri": uri, "range": range}]));
    assert_eq!(editor.at("definition", "init ")[0]["range"]["start"], editor.after("def "));
    assert_eq!(
        editor.at("definition", "n + ")[0]["range"]["start"],
        json!({"line": 3, "character": 6})
    );
    assert!(
        editor.at("definition", "\"lib")[0]["uri"]
            .as_str()
            .unwrap()
            .ends_with("/my%20work/lib.ptss")
    );
    let built_in = editor.at("definition", "N] |")[0].take();
    let copy =
        std::fs::read_to_string(built_in["uri"].as_str().unwrap().trim_start_matches("file://"))
            .unwrap();
    assert!(
        copy.lines()
            .nth(built_in["range"]["start"]["line"].as_u64().unwrap() as usize)
            .unwrap()
            .starts_with("op par(")
    );

    assert_eq!(
        editor.at("hover", "n + ")["contents"]["value"],
        "```ptss\nconst N = 2\n```\nCounts.\nTwice."
    );
    assert!(editor.at("hover", "nil +")["contents"]["value"].as_str().unwrap().contains("op toss"));
    assert_eq!(editor.at("hover", "N] || nil +[1"), Value::Null);

    let mut offered = |before| -> Vec<_> {
        editor
            .at("completion", before)
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].clone())
            .collect()
    };
    let words = offered("init ");
    assert!(
        ["P", "N", "restrict", "tau", "n", "rule", "dist"]
            .iter()
            .all(|word| words.contains(&json!(word)))
    );
    assert!(!words.contains(&json!("mu")) && !words.contains(&json!("par_left")));
    assert!(offered("import \"").contains(&json!("std/csp")));
}

#[test]
fn bad_requests_get_errors_and_a_shutdown_is_clean() {
    let files = folder::<&str>(&[]);
    let mut editor = Editor::open(files.path(), "");
    let broken = r#"{"method": "textDocument/didOpen", "params": "\ud83d"}"#;
    write!(
        editor.child.stdin.as_mut().unwrap(),
        "Content-Length: {}\r\n\r\n{broken}",
        broken.len()
    )
    .unwrap();
    assert_eq!(editor.ask("textDocument/rename", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.ask("textDocument/hover", json!(3))["error"]["code"], -32602);
    let beyond =
        json!({"textDocument": {"uri": editor.uri}, "position": {"line": 9, "character": 99}});
    assert!(editor.ask("textDocument/completion", beyond)["result"].is_array());
    assert_eq!(editor.ask("shutdown", Value::Null)["error"], Value::Null);
    editor.tell("exit", Value::Null);
    assert_eq!(editor.child.wait().unwrap().code(), Some(0));
}

#[test]
fn each_stage_of_the_lifecycle_refuses_what_the_protocol_says() {
    let files = folder::<&str>(&[]);
    let mut editor = Editor::start(files.path(), &[]);
    assert_eq!(editor.ask("shutdown", Value::Null)["error"]["code"], -32002);
    let mut editor = editor.initialize(json!({}), "");
    assert_eq!(editor.ask("initialize", json!({}))["error"]["code"], -32600);
    editor.ask("shutdown", Value::Null);
    editor.tell("$/setTrace", json!({}));
    assert_eq!(editor.ask("textDocument/hover", json!({}))["error"]["code"], -32600);
    editor.tell("exit", Value::Null);
    assert_eq!(editor.child.wait().unwrap().code(), Some(0));

    for mut editor in [Editor::start(files.path(), &[]), Editor::open(files.path(), "")] {
        editor.tell("exit", Value::Null);
        assert_eq!(editor.child.wait().unwrap().code(), Some(1));
    }
}

#[test]
fn the_server_ends_with_its_editor() {
    let files = folder::<&str>(&[]);
    let mut parent = Editor::start(files.path(), &[]).child;
    let flag = format!("--clientProcessId={}", parent.id());
    let mut editor = Editor::start(files.path(), &["--stdio", &flag]).initialize(json!({}), "");
    let _open = editor.child.stdin.take();
    parent.kill().and_then(|()| parent.wait()).unwrap();
    assert_eq!(editor.child.wait().unwrap().code(), Some(1));
}

#[test]
fn a_plain_client_gets_plain_text_and_places_as_they_were_typed() {
    let files = folder(&[("my work/e\u{301}.ptss", "/* e\u{301}e\u{301} */ const N = 2")]);
    let mut editor = Editor::start(files.path(), &[]);
    editor.uri = editor.uri.replace("file://", "file:");
    let capabilities = json!({"textDocument": {"hover": {"contentFormat": ["plaintext"]}}});
    let mut editor = editor.initialize(capabilities, "import \"e\u{301}.ptss\" const M = N");
    assert!(editor.diagnostics.is_empty(), "{:?}", editor.diagnostics);
    assert_eq!(
        editor.at("hover", "M = ")["contents"],
        json!({"kind": "plaintext", "value": "const N = 2"})
    );
    assert_eq!(editor.at("definition", "M = ")[0]["range"]["start"]["character"], 17);
    let items = editor.at("completion", "M = ");
    assert!(items.as_array().unwrap().iter().all(|item| item["kind"].as_u64().unwrap() <= 18));
}
