//! A scene as SVG.

use std::fmt::Write;

use super::{Anchor, Colour, EXPONENT_RISE, EXPONENT_SIZE, Label, Scene, Shape, grains};

pub fn write(scene: &Scene) -> String {
    let [width, height] = scene.size.map(grains);
    let [[left, top], [right, bottom]] = scene.window.map(|corner| corner.map(grains));
    // Figures that share a page have the same id only if they have the same window.
    let id = format!("window-{left}-{top}-{right}-{bottom}");
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{:.0}pt" height="{:.0}pt" viewBox="0 0 {width} {height}" role="img" font-family="Helvetica, Arial, 'Liberation Sans', 'Nimbus Sans', sans-serif" stroke-linejoin="round" stroke-linecap="round">"#,
            scene.size[0], scene.size[1]
        ),
        format!("<title>{}</title>", escaped(&scene.title)),
        format!(r##"<rect width="{width}" height="{height}" fill="#fff"/>"##),
        format!(r#"<clipPath id="{id}"><path d="M{left} {top}H{right}V{bottom}H{left}z"/></clipPath>"#),
        format!(r#"<g clip-path="url(#{id})">"#),
    ];
    lines.extend(scene.clipped.iter().filter_map(path));
    lines.push("</g>".into());
    lines.extend(scene.shapes.iter().filter_map(path));
    lines.extend(scene.labels.iter().map(text));
    lines.join("\n") + "\n</svg>\n"
}

fn path(shape: &Shape) -> Option<String> {
    let mut steps = String::new();
    for line in shape.grains() {
        let _ = write!(steps, "M{} {}l", line[0][0], line[0][1]);
        for step in line.windows(2).flat_map(|pair| [0, 1].map(|axis| pair[1][axis] - pair[0][axis])) {
            let gap = if step < 0 || steps.ends_with('l') { "" } else { " " };
            let _ = write!(steps, "{gap}{step}");
        }
        steps.extend(shape.is_closed.then_some('z'));
    }
    let hex = |colour: Colour| format!("#{:06x}", colour.0);
    let mut style = format!(r#"fill="{}""#, shape.fill.map_or("none".into(), hex));
    if let Some(pen) = shape.pen {
        let _ = write!(style, r#" stroke="{}" stroke-width="{}""#, hex(pen.colour), grains(pen.width));
        if let Some([dash, gap, start]) = pen.dashes.map(|lengths| lengths.map(grains)) {
            let _ = write!(style, r#" stroke-dasharray="{dash} {gap}" stroke-dashoffset="{start}""#);
        }
    }
    (!steps.is_empty()).then(|| format!(r#"<path {style} d="{steps}"/>"#))
}

fn text(label: &Label) -> String {
    let [x, y] = label.at.map(grains);
    let place = match label.is_upright {
        true => format!(r#"transform="translate({x} {y}) rotate(-90)""#),
        false => format!(r#"x="{x}" y="{y}""#),
    };
    let anchor = match label.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let mut content = escaped(&label.text.plain);
    if !label.text.exponent.is_empty() {
        let (rise, size) = (grains(EXPONENT_RISE * label.size), grains(EXPONENT_SIZE * label.size));
        let exponent = escaped(&label.text.exponent);
        let _ = write!(content, r#"<tspan dy="-{rise}" font-size="{size}">{exponent}</tspan>"#);
    }
    format!(r#"<text {place} font-size="{}" text-anchor="{anchor}">{content}</text>"#, grains(label.size))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
