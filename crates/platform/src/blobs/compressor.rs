//! Compressing a blob's content as it is written.

use std::io::{self, Write};

/// Content up to this size is compressed in one piece. For a stream of unknown length, zstd sets up
/// megabytes of tables.
const PIECE_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(super) struct Compressor {
    pending: Vec<u8>,
    stream: Option<zstd::Encoder<'static, Vec<u8>>>,
}

impl Compressor {
    pub fn finish(self) -> io::Result<Vec<u8>> {
        let Some(mut stream) = self.stream else { return compress(&self.pending) };
        stream.write_all(&self.pending)?;
        stream.finish()
    }

    /// `more` may be large, so it is not copied.
    fn stream_pending_and(&mut self, more: &[u8]) -> io::Result<()> {
        let stream = match &mut self.stream {
            Some(stream) => stream,
            empty => {
                let mut stream = zstd::Encoder::new(Vec::new(), zstd::DEFAULT_COMPRESSION_LEVEL)?;
                stream.include_checksum(true)?;
                empty.insert(stream)
            }
        };
        stream.write_all(&self.pending)?;
        self.pending.clear();
        stream.write_all(more)
    }
}

impl Write for Compressor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.pending.len() + bytes.len() > PIECE_BYTES {
            return self.stream_pending_and(bytes);
        }
        self.pending.extend_from_slice(bytes);
        Ok(())
    }

    /// Nothing is read before [`finish`](Self::finish).
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn compress(content: &[u8]) -> io::Result<Vec<u8>> {
    let mut compressor = zstd::bulk::Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
    compressor.include_checksum(true)?;
    compressor.compress(content)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn content_of_any_size_reads_back_and_damage_to_it_is_noticed() {
        for size in [0, 1, PIECE_BYTES, PIECE_BYTES + 1, 3 * PIECE_BYTES + 7] {
            let content = Vec::from_iter((0..size).map(|at| (at % 251) as u8));
            let mut compressor = Compressor::default();
            content.chunks(1000).for_each(|chunk| compressor.write_all(chunk).unwrap());
            let mut bytes = compressor.finish().unwrap();
            assert!(zstd::decode_all(&*bytes).unwrap() == content, "{size}");

            *bytes.last_mut().unwrap() ^= 1;
            assert!(zstd::decode_all(&*bytes).is_err(), "{size}");
        }
    }
}
