//! What an editor has said that it understands, and whether it is still there.

use std::time::Duration;

use lsp_types::{CompletionItemKind, MarkupKind};
use serde_json::Value;
use sysinfo::{Pid, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System};

use crate::process::exit::{self, Exit};

const PAUSE: Duration = Duration::from_millis(500);

pub(super) struct Client {
    pub(super) has_markdown: bool,
    /// Whether it knows the kinds of completion that came after the protocol's first version.
    has_later_kinds: bool,
}

impl Client {
    /// Takes only the fields that matter, so that a flaw in another is no obstacle.
    pub(super) fn new(parameters: &Value) -> Self {
        let features = &parameters["capabilities"]["textDocument"];
        let formats = features["hover"]["contentFormat"].as_array();
        let preferred = formats.map(|formats| {
            formats.iter().find_map(|format| serde_json::from_value(format.clone()).ok())
        });
        Self {
            has_markdown: preferred.is_none_or(|format| format == Some(MarkupKind::Markdown)),
            has_later_kinds: features["completion"]["completionItemKind"]["valueSet"].is_array(),
        }
    }

    /// The kind of completion for what a keyword declares.
    pub(super) fn kind(&self, keyword: &str) -> CompletionItemKind {
        match keyword {
            "fun" | "let" => CompletionItemKind::FUNCTION,
            "op" | "def" => CompletionItemKind::CONSTRUCTOR,
            "var" | "parameter" => CompletionItemKind::VARIABLE,
            "rel" => CompletionItemKind::INTERFACE,
            "library" => CompletionItemKind::MODULE,
            "label" if self.has_later_kinds => CompletionItemKind::ENUM_MEMBER,
            "const" if self.has_later_kinds => CompletionItemKind::CONSTANT,
            "label" | "const" => CompletionItemKind::VALUE,
            _ => CompletionItemKind::KEYWORD,
        }
    }
}

/// Ends this process once the editor's has ended. From inside a container that one is never seen,
/// and then the end of standard input has to do.
pub(super) fn exit_with(process: u32) {
    let process = Pid::from_u32(process);
    let mut system = System::new();
    let mut is_alive = move || {
        let which = ProcessesToUpdate::Some(&[process]);
        let what = ProcessRefreshKind::nothing();
        system.refresh_processes_specifics(which, true, what.without_tasks());
        system.process(process).is_some_and(|editor| editor.status() != ProcessStatus::Zombie)
    };
    if is_alive() {
        std::thread::spawn(move || {
            while is_alive() {
                std::thread::sleep(PAUSE);
            }
            exit::abandon(Exit::No as i32, || {});
        });
    }
}
