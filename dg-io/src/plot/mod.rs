//! Line plots as SVG or PNG, with the feature `plot`. The font is built in, so the machine needs none.
//!
//! ```
//! use dg_io::plot::{Panel, draw};
//!
//! # let folder = tempfile::tempdir()?;
//! let mut panel = Panel::new("Decay", "time", [false, true]).with_y_label("energy");
//! panel.line("r = 2", vec![(0.0, 1.0), (1.0, 0.1), (2.0, 0.01)]);
//! draw(&folder.path().join("decay.svg"), 1, &[panel])?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod axis;
mod panel;
mod svg;

use std::error::Error as StdError;
use std::path::Path;

pub use panel::Panel;
use resvg::tiny_skia;
use resvg::usvg::{self, FontData, FontKey, FontResolver};

use crate::error::{Fault, Result};
use crate::replacement::write_whole;

/// Pixels of a PNG for each typographic point, so that a plot stays sharp in print.
const PIXELS: f32 = 2.0;

/// Whether a file name ends in `.svg`, rather than `.png`. Any other ending is an error.
pub fn is_svg(path: &Path) -> Result<bool> {
    match path.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "svg" || extension == "png" => Ok(extension == "svg"),
        _ => Err(Fault::new("the name of a plot must end in .svg or .png").in_file(path)),
    }
}

/// Resolves every font to the built-in DejaVu Sans.
struct BuiltInFont;

impl FontResolver for BuiltInFont {
    fn select_font(&self, _: &usvg::Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &usvg::Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}

fn rasterised(svg: &str) -> Result<Vec<u8>, Box<dyn StdError>> {
    let resolvers = usvg::Resolvers { font: &BuiltInFont, ..Default::default() };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers)?;
    let size = tree.size().to_int_size().scale_by(PIXELS).ok_or("it is empty")?;
    let mut pixels = tiny_skia::Pixmap::new(size.width(), size.height()).ok_or("it is too large")?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(PIXELS, PIXELS), &mut pixels.as_mut());
    Ok(pixels.encode_png()?)
}

fn save(path: &Path, stack: &[Panel], grid: &[Panel], columns: usize) -> Result<()> {
    let is_svg = is_svg(path)?;
    let drawn = svg::draw(stack, grid, columns)
        .and_then(|svg| if is_svg { Ok(svg.into_bytes()) } else { rasterised(&svg) });
    let bytes =
        drawn.map_err(|error| Fault::new(format!("the plot cannot be drawn: {error}")).in_file(path))?;
    write_whole(path, |file| file.write_all(&bytes))
}

/// Draws the panels row by row in a grid, and saves it as SVG or PNG according to the file's name.
///
/// # Panics
///
/// If `columns` is 0, or so large that the width of the page overflows.
pub fn draw(path: &Path, columns: usize, panels: &[Panel]) -> Result<()> {
    save(path, &[], panels, columns)
}

/// Draws the panels above each other, over one shared x axis, and saves them as SVG or PNG according to the file's
/// name. The `others` follow below in two columns, without legends.
pub fn draw_stacked(path: &Path, panels: &[Panel], others: &[Panel]) -> Result<()> {
    save(path, panels, others, 2)
}

/// Saves an image as PNG. The `pixels` go row by row from the top, with a red, a green and a blue byte each.
pub fn write_png(path: &Path, (width, height): (u32, u32), pixels: &[u8]) -> Result<()> {
    write_whole(path, |file| {
        let mut encoder = png::Encoder::new(file, width, height);
        encoder.set_color(png::ColorType::Rgb);
        Ok(encoder.write_header()?.write_image_data(pixels)?)
    })
}
