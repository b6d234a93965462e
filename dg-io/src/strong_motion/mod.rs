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

use crate::error::Parsed;

pub(crate) struct Format {
    pub(crate) name: &'static str,
    has_signature: fn(&str) -> bool,
    pub(crate) channels: fn(&str) -> Parsed<Vec<Channel>>,
}

/// GeoNet's first line starts as CSMIP's does, and so comes before it.
static FORMATS: [Format; 7] = [
    Format { name: "K-NET", has_signature: knet::has_signature, channels: knet::channels },
    Format { name: "COSMOS", has_signature: cosmos::has_signature, channels: cosmos::channels },
    Format { name: "USGS SMC", has_signature: smc::has_signature, channels: smc::channels },
    Format { name: "GeoNet", has_signature: geonet::has_signature, channels: geonet::channels },
    Format { name: "CSMIP", has_signature: csmip::has_signature, channels: csmip::channels },
    Format { name: "ESM", has_signature: esm::has_signature, channels: esm::channels },
    Format { name: "PEER", has_signature: peer::has_signature, channels: peer::channels },
];

pub(crate) fn recognise(text: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| (format.has_signature)(text))
}
