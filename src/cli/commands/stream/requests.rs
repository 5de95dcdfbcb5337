//! Reads the requests of `ptss stream`, however the shell or the editor has encoded them.

use std::io::{self, BufRead, Read};

use ptss_frontend::{Edit, Report};
use serde::Deserialize;

/// The longest request, in MiB.
const REQUEST_SIZE: u64 = 64;

pub(crate) enum Request {
    Edit(Edit),
    Step(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    add: Option<Vec<String>>,
    remove: Option<Vec<String>>,
    step: Option<String>,
}

/// The next line that is not blank, or `None` at the end of the input.
pub(crate) fn next(input: &mut impl BufRead) -> io::Result<Option<Result<Request, Report>>> {
    loop {
        let mut line = Vec::new();
        if input.take(REQUEST_SIZE << 20).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let text = if line.len() as u64 == REQUEST_SIZE << 20 && !line.ends_with(b"\n") {
            input.skip_until(b'\n')?;
            Err(format!("it is longer than {REQUEST_SIZE} MiB"))
        } else {
            ptss_frontend::decode(line)
        };
        if text.as_ref().is_ok_and(|text| text.trim().is_empty()) {
            continue;
        }
        return Ok(Some(text.and_then(|text| parse(text.trim())).map_err(|cause| {
            let shapes = r#"write {"add": ["STATEMENT", …], "remove": […]} or {"step": "TERM"}, on one line"#;
            Report::error(format!("malformed request: {cause}; {shapes}"))
        })));
    }
}

fn parse(text: &str) -> Result<Request, String> {
    if !text.starts_with('{') {
        return Err("it is not a JSON object".to_owned());
    }
    // JSON allows only ASCII spaces between its parts. In a statement, any space is as good as another.
    let plain = || text.replace(char::is_whitespace, " ");
    let fields = serde_json::from_str(text).or_else(|_| serde_json::from_str(&plain())).map_err(
        |error| {
            let help = text.chars().find_map(ptss_frontend::lookalike).filter(|_| !error.is_data());
            help.into_iter().fold(error.to_string(), |cause, help| format!("{cause}; {help}"))
        },
    )?;
    match fields {
        Fields { step: None, add, remove } => Ok(Request::Edit(Edit {
            add: add.unwrap_or_default(),
            remove: remove.unwrap_or_default(),
        })),
        Fields { step: Some(term), add: None, remove: None } => Ok(Request::Step(term)),
        _ => Err("`step` cannot be combined with an edit".to_owned()),
    }
}
