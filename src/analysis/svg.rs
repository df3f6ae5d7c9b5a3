//! The little SVG that the charts need.

use crate::error::printable;

pub(super) const WIDTH: f64 = 960.0;
pub(super) const MARGIN: f64 = 20.0;
pub(super) const BLUE: &str = "#2f6db5";
pub(super) const GREEN: &str = "#2a9d68";
pub(super) const RED: &str = "#d1493f";
pub(super) const AMBER: &str = "#e08a00";
pub(super) const TRACK: &str = "#eef0f3";

#[derive(Debug, Clone, Copy)]
pub(super) enum Style {
    Title,
    Label,
    RightLabel,
    Note,
    RightNote,
}

#[derive(Debug, Default)]
pub(super) struct Svg {
    body: String,
}

impl Svg {
    pub fn rect(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), colour: &str) {
        self.body += &format!(
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}"/>"#
        );
        self.body.push('\n');
    }

    /// Bars one unit wide that stand on `(x, y)`.
    pub fn bars(&mut self, (x, y): (f64, f64), heights: &[u8], colour: &str) {
        if heights.iter().any(|&height| height > 0) {
            let step = |run: &[u8]| format!("V{}h{}", y - f64::from(run[0]), run.len());
            let steps: String = heights.chunk_by(|a, b| a == b).map(step).collect();
            self.body += &format!("<path d=\"M{x} {y}{steps}V{y}z\" fill=\"{colour}\"/>\n");
        }
    }

    pub fn text(&mut self, (x, y): (f64, f64), style: Style, text: &str) {
        let attributes = match style {
            Style::Title => r#" font-size="15" font-weight="bold""#,
            Style::Label => "",
            Style::RightLabel => r#" text-anchor="end""#,
            Style::Note => r##" fill="#59636e""##,
            Style::RightNote => r##" fill="#59636e" text-anchor="end""##,
        };
        let text = printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        self.body += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\"{attributes}>{text}</text>\n");
    }

    pub fn finish(self, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"#1f2328\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
            self.body
        )
    }
}

/// The text in printable form, cut to `limit` characters.
pub(super) fn shortened(text: &str, limit: usize) -> String {
    let text = printable(text);
    if text.len() <= limit { text } else { format!("{}...", &text[..limit - 3]) }
}
