//! The formats in which agencies publish strong-motion records. Each is recognised by its signature, and states its
//! units, its spacing and its components in fields of its own.

mod channel;
mod cosmos;
mod csmip;
mod esm;
mod geonet;
mod knet;
mod peer;
mod smc;

pub(crate) use channel::Channel;

use self::channel::top_line;
use crate::error::Parsed;
use crate::text::Pattern;

pub(crate) struct Format {
    pub(crate) name: &'static str,
    pub(crate) channels: fn(&str) -> Parsed<Vec<Channel>>,
}

pub(crate) fn recognise(text: &str) -> Option<Format> {
    let has = |signature: &Pattern| top_line(text, |line| signature.is_match(line)).is_some();
    let has_key = |key: &str| top_line(text, |line| line.starts_with(key)).is_some();
    let is_knet = has_key("Origin Time") && has_key("Station Height(m)");
    // GeoNet's first line also matches CSMIP's signature, so GeoNet is tried first.
    let formats = [
        (is_knet, Format { name: "K-NET", channels: knet::channels }),
        (has(&cosmos::SIGNATURE), Format { name: "COSMOS", channels: cosmos::channels }),
        (has(&smc::SIGNATURE), Format { name: "USGS SMC", channels: smc::channels }),
        (has(&geonet::SIGNATURE), Format { name: "GeoNet", channels: geonet::channels }),
        (has(&csmip::SIGNATURE), Format { name: "CSMIP", channels: csmip::channels }),
        (has_key("EVENT_DATE_YYYYMMDD:"), Format { name: "ESM", channels: esm::channels }),
        (peer::header(text).is_some(), Format { name: "PEER", channels: peer::channels }),
    ];
    formats.into_iter().find_map(|(matches, format)| matches.then_some(format))
}
