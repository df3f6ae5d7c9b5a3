//! Untrusted YAML as a tree. An alias shares its node, so no document expands.

use std::collections::HashMap;
use std::rc::Rc;

use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::TScalarStyle;

const MOST_HEIGHT: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct Node {
    /// For a scalar.
    pub text: Option<String>,
    /// Whether the scalar is unquoted, and so may be a number or a logical.
    pub is_plain: bool,
    /// A sequence's items, or a mapping's keys and values in turn.
    pub children: Vec<Rc<Node>>,
    is_mapping: bool,
    height: usize,
}

/// `None` if it is malformed, or nested too deeply.
pub(crate) fn parse(text: &str) -> Option<Rc<Node>> {
    let (mut parser, mut anchors, mut open) =
        (Parser::new_from_str(text), HashMap::new(), Vec::<(Node, usize)>::new());
    loop {
        let (node, anchor) = match parser.next_token().ok()?.0 {
            Event::Scalar(text, style, anchor, _) => (
                Rc::new(Node {
                    text: Some(text),
                    is_plain: style == TScalarStyle::Plain,
                    ..Node::default()
                }),
                anchor,
            ),
            Event::Alias(anchor) => (Rc::clone(anchors.get(&anchor)?), anchor),
            ref start @ (Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _))
                if open.len() < MOST_HEIGHT =>
            {
                open.push((
                    Node {
                        is_mapping: matches!(start, Event::MappingStart(..)),
                        ..Node::default()
                    },
                    anchor,
                ));
                continue;
            }
            Event::SequenceEnd | Event::MappingEnd => {
                open.pop().map(|(node, anchor)| (Rc::new(node), anchor))?
            }
            Event::StreamStart | Event::DocumentStart => continue,
            _ => return None,
        };
        anchors.insert(anchor, Rc::clone(&node));
        let Some((parent, _)) = open.last_mut() else { return Some(node) };
        parent.height =
            Some(parent.height.max(node.height + 1)).filter(|&height| height <= MOST_HEIGHT)?;
        parent.children.push(node);
    }
}

impl Node {
    /// The keys and values of a mapping, or of an ordered one: a sequence of single pairs.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &Self)> {
        let single = self
            .children
            .iter()
            .filter(|child| !self.is_mapping && child.is_mapping)
            .filter_map(|child| child.children.first_chunk());
        let own = self.children.as_chunks().0.iter().filter(|_| self.is_mapping);
        own.chain(single).filter_map(|[key, value]| Some((key.text.as_deref()?, &**value)))
    }

    /// Looks only among the first entries, so that aliases of a long mapping cannot cost its square.
    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries().take(64).find(|entry| entry.0 == key).map(|entry| entry.1)
    }

    pub fn text_of(&self, key: &str) -> Option<&str> {
        self.get(key).filter(|node| !node.is_null())?.text.as_deref()
    }

    pub fn is_null(&self) -> bool {
        self.is_plain && matches!(self.text.as_deref(), Some("null" | "~" | ""))
    }
}
