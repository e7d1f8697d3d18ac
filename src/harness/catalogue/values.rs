//! The kinds of value in a catalogue. Each keeps its place in the file.

use std::fmt;
use std::marker::PhantomData;

use indexmap::IndexMap;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

pub type Text = Spanned<String>;

/// A number, or an expression in quotes.
#[derive(Clone, Debug)]
pub enum Literal {
    Integer(i64),
    /// Its digits are taken from the file, since a float would round them.
    Decimal,
    Expression(String),
}

/// One value, or `[lowest, highest]`.
#[derive(Clone, Debug)]
pub enum Extent {
    Point(Literal),
    Between([Spanned<Literal>; 2]),
}

impl Extent {
    pub fn ends(extent: &Spanned<Self>) -> Vec<Spanned<Literal>> {
        match extent.get_ref() {
            Self::Point(value) => vec![Spanned::new(extent.span(), value.clone())],
            Self::Between(ends) => ends.to_vec(),
        }
    }
}

/// One name, or a list of them.
#[derive(Clone, Debug)]
pub struct OneOrMore(pub Vec<String>);

/// A table, or a text that is short for one.
#[derive(Clone, Debug)]
pub enum TextOr<T> {
    Text(String),
    Table(T),
}

/// A table with keys of the user's choice, in the order of the file.
#[derive(Clone, Debug)]
pub struct Table<T>(IndexMap<Text, T>);

impl<T> Table<T> {
    pub fn iter(&self) -> impl Iterator<Item = (&Text, &T)> {
        self.0.iter()
    }

    pub fn get(&self, key: &str) -> Option<&T> {
        self.0.get(key)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These entries, and those of `changes` in place of any with the same key.
    pub fn merged(&self, changes: &Self) -> Self
    where
        T: Clone,
    {
        Self(self.iter().chain(changes.iter()).map(|(key, value)| (key.clone(), value.clone())).collect())
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(IndexMap::new())
    }
}

impl<T> IntoIterator for Table<T> {
    type Item = (Text, T);
    type IntoIter = indexmap::map::IntoIter<Text, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Table<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut entries = IndexMap::<Text, T>::deserialize(deserializer)?;
        entries.sort_unstable_by_key(|key, _| key.span().start);
        Ok(Self(entries))
    }
}

impl<'de> Deserialize<'de> for Literal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Extent::deserialize(deserializer)? {
            Extent::Point(value) => Ok(value),
            Extent::Between(_) => Err(D::Error::custom("one value is needed here, not a range")),
        }
    }
}

impl<'de> Deserialize<'de> for Extent {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl<'de> Visitor<'de> for Reader {
            type Value = Extent;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number, or an expression in quotes")
            }

            fn visit_i64<E>(self, value: i64) -> Result<Extent, E> {
                Ok(Extent::Point(Literal::Integer(value)))
            }

            fn visit_f64<E>(self, _: f64) -> Result<Extent, E> {
                Ok(Extent::Point(Literal::Decimal))
            }

            fn visit_str<E>(self, text: &str) -> Result<Extent, E> {
                Ok(Extent::Point(Literal::Expression(text.into())))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Extent, A::Error> {
                match (items.next_element()?, items.next_element()?, items.next_element::<IgnoredAny>()?) {
                    (Some(lowest), Some(highest), None) => Ok(Extent::Between([lowest, highest])),
                    _ => Err(A::Error::custom("a range has two ends, as in [0.9, 1.1], with decimal points")),
                }
            }
        }
        deserializer.deserialize_any(Reader)
    }
}

impl<'de> Deserialize<'de> for OneOrMore {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl<'de> Visitor<'de> for Reader {
            type Value = OneOrMore;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a name in quotes, or a list of them")
            }

            fn visit_str<E>(self, text: &str) -> Result<OneOrMore, E> {
                Ok(OneOrMore(vec![text.into()]))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<OneOrMore, A::Error> {
                std::iter::from_fn(|| items.next_element().transpose())
                    .collect::<Result<_, _>>()
                    .map(OneOrMore)
            }
        }
        deserializer.deserialize_any(Reader)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for TextOr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<T> {
            type Value = TextOr<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a condition in quotes, or a table")
            }

            fn visit_str<E>(self, text: &str) -> Result<TextOr<T>, E> {
                Ok(TextOr::Text(text.into()))
            }

            fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<TextOr<T>, A::Error> {
                T::deserialize(MapAccessDeserializer::new(entries)).map(TextOr::Table)
            }
        }
        deserializer.deserialize_any(Reader(PhantomData))
    }
}
