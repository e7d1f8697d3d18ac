//! XML elements that know their place in a file.

use std::borrow::Cow;

use roxmltree::{Document, Node};

use super::Source;
use super::faults::{File, Place, Text};
use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::format::text::{excerpt, line_at};

/// The XML parser recurses. A SpaceEx file is five elements deep.
const DEEPEST_ELEMENT: usize = 64;

/// What the model editor adds.
const DECORATIONS: [&str; 5] = ["note", "link", "labelposition", "middlepoint", "waypoints"];

/// XML allows nothing before its declaration, so blank lines move behind it, and later lines keep their number.
pub fn with_declaration_first(source: &Source) -> Cow<'_, Source> {
    let content = source.text.trim_start();
    let blank = &source.text[..source.text.len() - content.len()];
    let is_displaced = !blank.is_empty() && content.starts_with("<?xml");
    match is_displaced.then(|| content.split_once("?>")).flatten() {
        Some((declaration, rest)) => {
            Cow::Owned(Source { path: source.path.clone(), text: format!("{declaration}?>{blank}{rest}") })
        }
        None => Cow::Borrowed(source),
    }
}

pub fn parse<'a>(file: &'a File<'a>) -> Result<Document<'a>> {
    let (path, text) = (&file.source.path, file.source.text.as_str());
    if text.trim().is_empty() {
        return Err(Diagnostic::at(path, 1, "the file is empty"));
    }
    if let Some(offset) = too_deep(text) {
        return Err(Place { file, offset }.fault(format!("elements are nested over {DEEPEST_ELEMENT} deep")));
    }
    Document::parse(text).map_err(|error| {
        use roxmltree::Error::*;
        let line = match error {
            UnclosedRootNode | UnexpectedEndOfStream => line_at(text, text.trim_end().len()),
            DtdDetected => line_at(text, text.find("<!DOCTYPE").unwrap_or(0)),
            _ => error.pos().row as usize,
        };
        let hint = match error {
            UnexpectedDeclaration(_) => "; `<?xml` must stand first in the file",
            _ if !text.trim_start().starts_with('<') => {
                "; a SpaceEx model starts with `<?xml` or `<sspaceex`"
            }
            InvalidName(_) | MalformedEntityReference(_) => {
                "; in an expression, write `&lt;` for `<` and `&amp;` for `&`"
            }
            _ => "",
        };
        Diagnostic::at(path, line, format!("this is not well-formed XML: {error}{hint}"))
    })
}

/// Where the first element beyond the deepest level starts.
fn too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut rest) = (0usize, text);
    while let Some(start) = rest.find('<') {
        let tag = &rest[start..];
        let length = match tag.as_bytes().get(1)? {
            b'!' if tag.starts_with("<!--") => tag.find("-->")?,
            b'!' if tag.starts_with("<![CDATA[") => tag.find("]]>")?,
            b'?' => tag.find("?>")?,
            b'!' => 1,
            b'/' => {
                depth = depth.saturating_sub(1);
                1
            }
            _ => {
                let end = tag_end(tag)?;
                depth += usize::from(!tag[..end].ends_with('/'));
                end
            }
        };
        if depth > DEEPEST_ELEMENT {
            return Some(text.len() - tag.len());
        }
        rest = &tag[length..];
    }
    None
}

/// The position of the `>` that is not inside an attribute's value.
fn tag_end(tag: &str) -> Option<usize> {
    let mut quote = None;
    tag.bytes().position(|byte| {
        match quote {
            None if byte == b'"' || byte == b'\'' => quote = Some(byte),
            Some(open) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    })
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub node: Node<'a, 'a>,
    pub file: &'a File<'a>,
}

impl<'a> Element<'a> {
    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn place(self) -> Place<'a> {
        Place { file: self.file, offset: self.node.range().start }
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name).map(str::trim)
    }

    pub fn required(self, name: &str) -> Result<&'a str> {
        let value = self.attribute(name).filter(|value| !value.is_empty());
        value.ok_or_else(|| self.place().fault(format!("`<{}>` needs the attribute `{name}`", self.name())))
    }

    /// An attribute with one of the `allowed` values, of which the first is the default.
    pub fn choice(self, name: &str, allowed: &[&'static str]) -> Result<&'static str> {
        let Some(value) = self.attribute(name) else {
            // The default would silently take the place of a mistyped attribute. `d1` and `d2` are alike.
            let is_as_long = |typed: &&str| name.len() > 2 && typed.len().abs_diff(name.len()) <= 1;
            let mut given = self.node.attributes().map(|attribute| attribute.name()).filter(is_as_long);
            return given.find(|typed| strsim::osa_distance(&typed.to_lowercase(), name) <= 1).map_or(
                Ok(allowed[0]),
                |typed| {
                    Err(self
                        .place()
                        .fault(format!("there is no attribute `{typed}`; did you mean `{name}`?")))
                },
            );
        };
        allowed.iter().copied().find(|known| known.eq_ignore_ascii_case(value)).ok_or_else(|| {
            let (value, allowed) = (excerpt(value), allowed.join("` or `"));
            self.place().fault(format!("`{name}=\"{value}\"` is not supported; it must be `{allowed}`"))
        })
    }

    /// The children that matter. Skipping a mistyped one would change the model, so that is an error.
    pub fn children(self, known: &'static [&'static str]) -> impl Iterator<Item = Result<Element<'a>>> {
        let elements =
            self.node.children().filter(Node::is_element).map(move |node| Element { node, ..self });
        elements.filter(|child| !DECORATIONS.contains(&child.name())).map(move |child| {
            if known.contains(&child.name()) {
                return Ok(child);
            }
            let (name, hint) = (excerpt(child.name()), suggestion(child.name(), known));
            Err(child.place().fault(format!("`<{name}>` does not belong in `<{}>`{hint}", self.name())))
        })
    }

    /// The text of each of the children `names`, which may appear once.
    pub fn parts<const N: usize>(self, names: &'static [&'static str; N]) -> Result<[Option<Text<'a>>; N]> {
        let mut parts = [const { None }; N];
        for child in self.children(names) {
            let child = child?;
            for (part, _) in parts.iter_mut().zip(names).filter(|(_, name)| **name == child.name()) {
                if part.replace(child.text()?).is_some() {
                    return Err(child.place().fault(format!(
                        "a second `<{}>` in one `<{}>`",
                        child.name(),
                        self.name()
                    )));
                }
            }
        }
        let stray = |node: &Node| node.is_text() && node.text().is_some_and(|text| !text.trim().is_empty());
        if self.node.children().any(|node| stray(&node)) {
            let (name, names) = (self.name(), names.join(">` or `<"));
            return Err(self
                .place()
                .fault(format!("the text in this `<{name}>` must be inside `<{names}>`")));
        }
        Ok(parts.map(|part: Option<Text>| part.filter(|text| !text.is_blank())))
    }

    /// The element's own text. Comments and decorations leave only their line breaks.
    pub fn text(self) -> Result<Text<'a>> {
        self.children(&[]).try_for_each(|child| child.map(drop))?;
        let piece = |node: Node<'a, 'a>| match node.text().filter(|_| node.is_text()) {
            Some(text) => Cow::Borrowed(text),
            None => self.file.source.text[node.range()].matches('\n').collect::<String>().into(),
        };
        let content = self.node.children().map(piece).reduce(|all, next| all + next).unwrap_or_default();
        let offset = self.node.first_child().unwrap_or(self.node).range().start;
        Ok(Text { content, start: Place { file: self.file, offset } })
    }
}
