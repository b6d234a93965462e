//! Numbers in binary files.

use crate::error::{Fault, Parsed};

pub(super) fn cut_off() -> Fault {
    Fault::new("it is cut off, or damaged")
}

/// Splits `count` bytes off the front.
pub(super) fn take<'a>(bytes: &mut &'a [u8], count: usize) -> Parsed<&'a [u8]> {
    bytes.split_off(..count).ok_or_else(cut_off)
}

/// Takes an unsigned 32-bit integer from the front.
pub(super) fn take_u32(bytes: &mut &[u8], big_endian: bool) -> Parsed<u32> {
    Ok(numbers(take(bytes, 4)?, 'u', 4, big_endian)?[0] as u32)
}

/// Decodes numbers of a `kind` (`f`, `i` or `u`, as in NumPy) and a `size` in bytes.
pub(super) fn numbers(bytes: &[u8], kind: char, size: usize, big_endian: bool) -> Parsed<Vec<f64>> {
    macro_rules! read {
        ($type:ty) => {{
            let decode = if big_endian { <$type>::from_be_bytes } else { <$type>::from_le_bytes };
            bytes.as_chunks().0.iter().map(|&chunk| decode(chunk) as f64).collect()
        }};
    }
    Ok(match (kind, size) {
        ('f', 8) => read!(f64),
        ('f', 4) => read!(f32),
        ('i', 8) => read!(i64),
        ('i', 4) => read!(i32),
        ('i', 2) => read!(i16),
        ('i', 1) => read!(i8),
        ('u', 8) => read!(u64),
        ('u', 4) => read!(u32),
        ('u', 2) => read!(u16),
        ('u', 1) => read!(u8),
        _ => {
            return Err(Fault::new(
                "its values are neither integers nor numbers of single or double precision",
            ));
        }
    })
}
