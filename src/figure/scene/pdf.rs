//! A scene as a PDF of one page, which pdflatex includes.

use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, TextStr};

use super::font::{self, Font};
use super::{Anchor, Colour, EXPONENT_RISE, EXPONENT_SIZE, GRAIN, Label, Scene, Shape, grains};

pub fn write(scene: &Scene) -> Vec<u8> {
    let [catalog, pages, page, stream, helvetica, symbol, info] = [1, 2, 3, 4, 5, 6, 7].map(Ref::new);
    let mut pdf = Pdf::new();
    // pdflatex warns of a version later than the one that it writes.
    pdf.set_version(1, 4);
    pdf.catalog(catalog).pages(pages);
    pdf.document_info(info).title(TextStr(&scene.title));
    pdf.pages(pages).kids([page]).count(1);
    pdf.page(page)
        .parent(pages)
        .media_box(Rect::new(0.0, 0.0, scene.size[0] as f32, scene.size[1] as f32))
        .contents(stream)
        .resources()
        .fonts()
        .pair(name(Font::Helvetica), helvetica)
        .pair(name(Font::Symbol), symbol);
    pdf.type1_font(helvetica)
        .base_font(name(Font::Helvetica))
        .encoding_custom()
        .base_encoding(Name(b"WinAnsiEncoding"))
        .differences()
        .consecutive(font::MINUS_CODE, [Name(b"minus")]);
    pdf.type1_font(symbol).base_font(name(Font::Symbol)).finish();
    let compressed = miniz_oxide::deflate::compress_to_vec_zlib(&content(scene), 6);
    pdf.stream(stream, &compressed).filter(Filter::FlateDecode);
    pdf.finish()
}

fn name(font: Font) -> Name<'static> {
    Name(match font {
        Font::Helvetica => b"Helvetica",
        Font::Symbol => b"Symbol",
    })
}

fn content(scene: &Scene) -> Vec<u8> {
    let mut content = Content::new();
    let unit = (1.0 / GRAIN) as f32;
    content.transform([unit, 0.0, 0.0, -unit, 0.0, scene.size[1] as f32]);
    content.set_line_join(LineJoinStyle::RoundJoin).set_line_cap(LineCapStyle::RoundCap);
    let [[left, top], [right, bottom]] = scene.window.map(|corner| corner.map(length));
    content.save_state().rect(left, top, right - left, bottom - top).clip_nonzero().end_path();
    scene.clipped.iter().for_each(|shape| path(&mut content, shape));
    content.restore_state();
    scene.shapes.iter().for_each(|shape| path(&mut content, shape));
    content.set_fill_gray(0.0);
    scene.labels.iter().for_each(|label| text(&mut content, label));
    content.finish().to_vec()
}

fn length(points: f64) -> f32 {
    grains(points) as f32
}

fn path(content: &mut Content, shape: &Shape) {
    let lines: Vec<_> = shape.grains().collect();
    if lines.is_empty() {
        return;
    }
    let channels = |colour: Colour| colour.0.to_be_bytes().map(|channel| f32::from(channel) / 255.0);
    if let Some([_, red, green, blue]) = shape.fill.map(channels) {
        content.set_fill_rgb(red, green, blue);
    }
    if let Some(pen) = shape.pen {
        let [_, red, green, blue] = channels(pen.colour);
        content.set_stroke_rgb(red, green, blue).set_line_width(length(pen.width));
        match pen.dashes.map(|lengths| lengths.map(length)) {
            Some([dash, gap, start]) => content.set_dash_pattern([dash, gap], start),
            None => content.set_dash_pattern([], 0.0),
        };
    }
    for line in lines {
        content.move_to(line[0][0] as f32, line[0][1] as f32);
        for &[x, y] in &line[1..] {
            content.line_to(x as f32, y as f32);
        }
        if shape.is_closed {
            content.close_path();
        }
    }
    match (shape.fill, shape.pen) {
        (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
        (Some(_), None) => content.fill_nonzero(),
        (None, Some(_)) => content.stroke(),
        (None, None) => content.end_path(),
    };
}

fn text(content: &mut Content, label: &Label) {
    let share_before = match label.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5,
        Anchor::End => 1.0,
    };
    let ([x, y], before) = (label.at.map(length), length(share_before * label.text.width(label.size)));
    // The page is upside down, so each matrix turns the letters over again.
    content.begin_text().set_text_matrix(match label.is_upright {
        true => [0.0, -1.0, -1.0, 0.0, x, y + before],
        false => [1.0, 0.0, 0.0, -1.0, x - before, y],
    });
    for (part, size, rise) in
        [(&label.text.plain, 1.0, 0.0), (&label.text.exponent, EXPONENT_SIZE, EXPONENT_RISE)]
    {
        let codes: Vec<_> = part.chars().map(font::code).collect();
        for stretch in codes.chunk_by(|a, b| a.0 == b.0) {
            let bytes: Vec<u8> = stretch.iter().map(|code| code.1).collect();
            content.set_font(name(stretch[0].0), length(size * label.size));
            content.set_rise(length(rise * label.size)).show(Str(&bytes));
        }
    }
    content.end_text();
}
