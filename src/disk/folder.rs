//! The files in a folder of parts.

use std::path::{Path, PathBuf};

use crate::error::{Error, IoContext, Result};

/// Those in it and below it, in natural order, and whether the job's own `output` was among them.
/// That is passed over, as are hidden files and those such as `_SUCCESS` and `_metadata`.
pub(crate) fn files_in(folder: &Path, output: Option<&Path>) -> Result<(Vec<PathBuf>, bool)> {
    let output = output.and_then(|path| path.canonicalize().ok());
    let mut files = Vec::new();
    walk(folder, &mut Vec::new(), &mut files)?;
    let count = files.len();
    files.retain(|file| output.is_none() || file.canonicalize().ok() != output);
    if files.is_empty() {
        return Err(Error::unavailable(format!("the folder {folder:?} has no files to read")));
    }
    let has_output = files.len() < count;
    Ok((files, has_output))
}

/// The same for a folder, for those that `@list` names one to a line, or for one file.
pub(crate) fn expand(path: &Path, output: Option<&Path>) -> Result<(Vec<PathBuf>, bool)> {
    let own = |path: &Path| {
        if path.is_dir() { files_in(path, output) } else { Ok((vec![path.to_owned()], false)) }
    };
    let Some(list) =
        path.to_str().and_then(|name| name.strip_prefix('@')).filter(|_| !path.exists())
    else {
        return own(path);
    };
    let text = std::fs::read_to_string(list).at_path("read the list", Path::new(list))?;
    let lines = text
        .trim_start_matches('\u{feff}')
        .split(['\r', '\n'])
        .filter(|line| !line.trim().is_empty());
    let (files, has_output): (Vec<_>, Vec<_>) =
        lines.map(|line| own(Path::new(line))).collect::<Result<_>>()?;
    Ok((files.concat(), has_output.contains(&true)))
}

fn walk(folder: &Path, ancestors: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let real = folder.canonicalize().at_path("open", folder)?;
    if ancestors.contains(&real) {
        return Err(Error::unavailable(format!(
            "the link {folder:?} leads back to a folder around it; remove it"
        )));
    }
    ancestors.push(real);
    let entries = folder.read_dir().and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<Vec<_>>>()
    });
    let mut names = entries.at_path("list", folder)?;
    names.sort_by_cached_key(|name| (natural_key(name.as_encoded_bytes()), name.clone()));
    for name in names {
        let (path, name) = (folder.join(&name), name.as_encoded_bytes());
        match path.is_dir() {
            _ if name.starts_with(b".") || (name.starts_with(b"_") && !name.contains(&b'=')) => {}
            true => walk(&path, ancestors, files)?,
            false => files.push(path),
        }
    }
    ancestors.pop();
    Ok(())
}

/// Orders runs of digits by their value, so that `part9` comes before `part10`.
fn natural_key(name: &[u8]) -> Vec<(u8, usize, Vec<u8>)> {
    let runs = name.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| match run[0] {
        b'0'..=b'9' => {
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            (b'0', digits.len(), digits.to_vec())
        }
        other => (other, 0, Vec::new()),
    })
    .collect()
}
