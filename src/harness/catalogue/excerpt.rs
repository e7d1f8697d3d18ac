//! Cuts a catalogue down to one instance's benchmark, since parsing all of it takes milliseconds.

use std::collections::HashSet;

/// `text` with blank lines in place of the benchmarks that do not mention `instance`. It is `None`
/// unless each benchmark's keys all stand under plain headers, so that none can be cut off.
pub fn about(text: &str, instance: &str) -> Option<String> {
    let instance = instance.to_ascii_lowercase();
    let lower_case = text.to_ascii_lowercase();
    let (mut owner, mut is_top_level) = (None, true);
    let (mut owners, mut wanted) = (Vec::new(), HashSet::new());
    for line in lower_case.lines().map(str::trim_start) {
        if let Some(header) = line.strip_prefix('[') {
            (owner, is_top_level) = (benchmark_of(header)?, false);
        } else if is_top_level && !(line.is_empty() || line.starts_with('#') || line.starts_with("schema")) {
            return None;
        }
        owners.push(owner);
        wanted.extend(owner.filter(|_| line.contains(&instance)));
    }
    let is_kept = |owner: Option<&str>| owner.is_none_or(|name| wanted.contains(name));
    let mut lines: Vec<&str> =
        text.lines().zip(owners).map(|(line, owner)| if is_kept(owner) { line } else { "" }).collect();
    lines
        .chunk_by_mut(|_, next| !next.trim_start().starts_with('['))
        .for_each(|table| thin(table, &instance));
    Some(lines.join("\n") + "\n")
}

/// Blanks the other instances of a table in which each has one line to itself.
fn thin(table: &mut [&str], instance: &str) {
    let [header, lines @ ..] = table else { return };
    fn name(line: &str) -> Option<&str> {
        let (name, value) = line.trim().split_once(" = {")?;
        let count = |brace: u8| value.bytes().filter(|&byte| byte == brace).count();
        (is_bare(name) && value.ends_with('}') && count(b'}') == count(b'{') + 1).then_some(name)
    }
    let is_list = header.trim_end().ends_with(".instances]") && header.matches('.').count() == 2;
    if is_list && lines.iter().all(|line| line.is_empty() || line.starts_with('#') || name(line).is_some()) {
        let is_other = |line: &&mut &str| name(line).is_some_and(|name| !name.eq_ignore_ascii_case(instance));
        lines.iter_mut().filter(is_other).for_each(|line| *line = "");
    }
}

fn is_bare(key: &str) -> bool {
    key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

/// The benchmark that a header belongs to, if any, or `None` for a header of unusual form.
fn benchmark_of(header: &str) -> Option<Option<&str>> {
    if header.starts_with("data.") || header.starts_with("reference_machine]") {
        return Some(None);
    }
    let rest = header.strip_prefix("benchmark.")?;
    let name = &rest[..rest.find(['.', ']'])?];
    is_bare(name).then_some(Some(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_every_part_of_the_benchmark_on_its_line() {
        let text = "schema = 1\n[benchmark.A]\na = 1\n[benchmark.B]\nb = 2\n[data.d]\n[benchmark.A.instances]\nI7 = {}\n";
        assert_eq!(about(text, "i7").unwrap(), text.replace("[benchmark.B]\nb = 2", "\n"));
    }

    #[test]
    fn drops_other_instances_only_where_each_has_one_line() {
        let text = "[benchmark.A.instances]\nI6 = { initial = { x = 1 } }\nI7 = {}\nI77 = {}\n";
        assert_eq!(about(text, "i7").unwrap(), "[benchmark.A.instances]\n\nI7 = {}\n\n");
        for text in [
            "[benchmark.A.instances]\nI7 = { initial = { x = 1 },\ninputs = { u = 1 }\n}\n",
            "[benchmark.A.instances.I7]\ninputs = { u = 1 }\n",
        ] {
            assert_eq!(about(text, "I7").unwrap(), text);
        }
    }

    #[test]
    fn leaves_alone_what_could_hide_a_key() {
        for start in ["[benchmark.\"A\".initial]", "[benchmark]", "[ benchmark.A]", "benchmark.A.horizon = 1"]
        {
            assert_eq!(about(&format!("{start}\n[benchmark.A.instances]\nI7 = {{}}"), "I7"), None, "{start}");
        }
    }
}
