//! The embedded server's log file.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

const MAX_BYTES: u64 = 8 << 20;

/// Moves a long log's text to `.log.1`. The file itself stays, since the server holds it open.
pub fn rotate_if_long(log: &Path) -> io::Result<()> {
    if fs::metadata(log)?.len() > MAX_BYTES {
        fs::copy(log, log.with_extension("log.1"))?;
        File::create(log)?;
    }
    Ok(())
}

pub fn last_lines(log: &Path) -> String {
    let text = fs::read_to_string(log).unwrap_or_default();
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(3)..].join(" / ")
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_long_log_is_set_aside_and_its_writer_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let log = folder.path().join("postgres.log");
        let mut server = File::options().create(true).append(true).open(&log).unwrap();
        for text in [" ".repeat(MAX_BYTES as usize), "old".into(), "new".into()] {
            server.write_all(text.as_bytes()).unwrap();
            rotate_if_long(&log).unwrap();
        }
        assert_eq!(last_lines(&log), "new");
        assert!(last_lines(&folder.path().join("postgres.log.1")).ends_with(" old"));
    }
}
