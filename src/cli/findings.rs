//! How `inspect` and `compare` go through their files and present what they find.

use std::fmt::Display;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::{Outcome, terminal};
use crate::Input;
use crate::error::printable;
use crate::read::input::FITS;

#[derive(clap::Args)]
pub struct Args {
    /// FITS files, compressed or not, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print JSON; for several files, a list in which each has a "file" field
    #[arg(long)]
    json: bool,
    /// Also draw the findings for one file in an SVG file
    #[arg(long, value_name = "OUT")]
    svg: Option<PathBuf>,
}

#[derive(Serialize)]
struct Named<T> {
    file: String,
    #[serde(flatten)]
    findings: Option<T>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

pub fn json(value: &impl Serialize) -> Outcome<String> {
    // JSON allows DEL and the C1 controls in a string, but a terminal would obey them.
    let escape = |c: char| {
        if ('\u{7f}'..='\u{9f}').contains(&c) {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.into()
        }
    };
    Ok(serde_json::to_string_pretty(value)?.chars().map(escape).collect())
}

impl Args {
    /// Gives the worst exit status. One file's error does not stop the others.
    pub fn run<T: Display + Serialize>(
        &self,
        examine: fn(&Input) -> crate::Result<T>,
        draw: fn(&Input, &T) -> crate::Result<String>,
        status: fn(&T) -> u8,
    ) -> Outcome {
        let look_at = |path: &Path| -> crate::Result<(T, Option<String>)> {
            terminal::with_bar(|| {
                let input = terminal::open(path, FITS)?;
                let findings = examine(&input)?;
                let picture = self.svg.as_ref().map(|_| draw(&input, &findings)).transpose()?;
                Ok((findings, picture))
            })
        };
        if let [path] = &self.files[..] {
            let (findings, picture) = look_at(path)?;
            return self.present(&findings, picture).map(|()| status(&findings));
        }
        if self.svg.is_some() {
            return Err("--svg draws one file; name only one".into());
        }
        let (mut worst, mut all) = (0, Vec::new());
        for path in &self.files {
            let (file, outcome) =
                (path.to_string_lossy().into_owned(), look_at(path).map(|found| found.0));
            worst = u8::max(worst, outcome.as_ref().map_or(2, status));
            match &outcome {
                Err(error) => terminal::note(format_args!("error: {path:?}: {error}")),
                Ok(findings) if !self.json => {
                    terminal::print(format_args!("==> {} <==\n{findings}\n", printable(&file)))?
                }
                Ok(_) => {}
            }
            if self.json {
                all.push(Named {
                    file,
                    error: outcome.as_ref().err().map(ToString::to_string),
                    findings: outcome.ok(),
                });
            }
        }
        if self.json {
            terminal::print(json(&all)?)?;
        }
        Ok(worst)
    }

    fn present(
        &self,
        findings: &(impl Display + Serialize),
        picture: Option<String>,
    ) -> Outcome<()> {
        if let Some((path, picture)) = self.svg.as_ref().zip(picture) {
            if terminal::is_standard_stream(path) {
                return terminal::print(picture.trim_end());
            }
            save_picture(path, &picture)
                .map_err(|error| format!("cannot write {path:?}: {error}"))?;
        }
        if self.json { terminal::print(json(findings)?) } else { terminal::print(findings) }
    }
}

/// Replaces only a picture, so that a slip such as `--svg obs.fits` cannot cost a data file.
fn save_picture(path: &Path, picture: &str) -> io::Result<()> {
    if path.is_file() {
        let mut start = Vec::new();
        std::fs::File::open(path)?.take(4).read_to_end(&mut start)?;
        if !start.is_empty()
            && !start.starts_with(b"<")
            && path.extension().is_none_or(|extension| extension != "svg")
        {
            return Err(io::Error::other("it exists and is not an SVG file; choose another name"));
        }
    }
    std::fs::write(path, picture)
}
