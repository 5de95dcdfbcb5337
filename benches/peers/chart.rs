//! The comparison as a picture.

use crate::compare::times;

const ROW: usize = 24;

/// Where a ratio of 1 lies, and the width of a factor of ten.
const EVEN: f64 = 400.0;
const DECADE: f64 = 140.0;

/// Bars on a logarithmic scale, in SVG. A loss points left.
pub(crate) fn bars(ratios: &[(String, f64)]) -> String {
    let bottom = 40 + ROW * ratios.len();
    let x = |ratio: f64| (EVEN + DECADE * ratio.log10()).round();
    let mut parts = vec![
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="820" height="{}" font-family="sans-serif" font-size="13">"#, bottom + 28),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        r#"<text x="12" y="22" font-weight="bold">How many times as fast ptss is, on all cores, where a peer uses one</text>"#.to_owned(),
    ];
    for mark in [1.0, 10.0, 100.0] {
        parts.push(format!(r#"<path d="M{0} 34V{bottom}" stroke="lightgray"/><text x="{0}" y="{1}" text-anchor="middle">{mark}×</text>"#, x(mark), bottom + 16));
    }
    for (row, (name, ratio)) in ratios.iter().enumerate() {
        let y = 50 + ROW * row;
        let end = x(*ratio);
        let colour = if *ratio < 1.0 { "firebrick" } else { "steelblue" };
        parts.push(format!(r#"<path d="M{EVEN} {y}H{end}" stroke="{colour}" stroke-width="16"/>"#));
        parts.push(format!(
            r#"<text x="12" y="{0}">{name}</text><text x="{1}" y="{0}">{2}</text>"#,
            y + 4,
            end.max(EVEN) + 6.0,
            times(*ratio)
        ));
    }
    parts.join("\n") + "\n</svg>\n"
}
