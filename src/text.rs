//! From a path to clean text. Every file that a user hands over is decoded here.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::Path,
};

use anyhow::{Context, bail};
use flate2::bufread::MultiGzDecoder;

/// The most that one file may hold once unpacked: about 50 years of 5-minute rows.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// Reads a file, or standard input for `-`.
pub fn read(path: &Path) -> anyhow::Result<String> {
    if path == Path::new("-") {
        return from_reader(io::stdin().lock(), MAX_FILE_BYTES);
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        bail!("this is a folder; name the files in it");
    }
    if metadata.len() > MAX_FILE_BYTES {
        return Err(too_large(MAX_FILE_BYTES));
    }
    from_reader(BufReader::new(file), MAX_FILE_BYTES)
}

pub fn from_reader(mut reader: impl BufRead, limit: u64) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    if reader.fill_buf()?.starts_with(GZIP_MAGIC) {
        let mut unpacked = MultiGzDecoder::new(reader).take(limit + 1);
        unpacked.read_to_end(&mut bytes).context("the gzip data is damaged or cut short")?;
    } else {
        reader.take(limit + 1).read_to_end(&mut bytes)?;
    }
    if bytes.len() as u64 > limit {
        return Err(too_large(limit));
    }
    refuse_binary_formats(&bytes)?;
    let text = decode(&bytes);
    if text.contains('\r') {
        return Ok(text.replace("\r\n", "\n").replace('\r', "\n"));
    }
    Ok(text.into())
}

/// Names the formats that people try by mistake, and says what to use in their place.
fn refuse_binary_formats(bytes: &[u8]) -> anyhow::Result<()> {
    if bytes.starts_with(b"PK\x03\x04") {
        bail!("this is a zip archive or a workbook; unpack it, or save it as CSV");
    }
    if [&b"\x89HDF"[..], b"CDF\x01", b"CDF\x02"].iter().any(|magic| bytes.starts_with(magic)) {
        bail!(
            "this is netCDF, which sepcast does not read. NCEI's GOES-R SGPS files hold no >10 MeV \
             integral flux in any case; `sepcast backfill` fetches that, and the X-rays"
        );
    }
    if bytes.starts_with(b"\xcd\xf3\x00\x01") {
        bail!(
            "this is CDF, which sepcast does not read; ask CDAWeb for CSV, or run `sepcast backfill`"
        );
    }
    Ok(())
}

fn too_large(limit: u64) -> anyhow::Error {
    anyhow::anyhow!("the file holds more than {} MiB; split it", limit >> 20)
}

/// UTF-8, or what a byte order mark says. Any other byte becomes [`char::REPLACEMENT_CHARACTER`].
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::{Compression, write::GzEncoder};

    use super::*;

    #[test]
    fn a_gzip_bomb_stops_at_the_limit() {
        let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
        packed.write_all(&vec![b'0'; 4 << 20]).unwrap();
        let error = from_reader(&packed.finish().unwrap()[..], 1 << 20).unwrap_err();
        assert!(error.to_string().contains("more than 1 MiB"));
    }

    #[test]
    fn utf16_and_windows_line_ends_become_plain_text() {
        let units = "\u{feff}time\r\nµ\r".encode_utf16();
        let bytes: Vec<u8> = units.flat_map(u16::to_le_bytes).collect();
        assert_eq!(from_reader(&bytes[..], 100).unwrap(), "time\nµ\n");
    }
}
