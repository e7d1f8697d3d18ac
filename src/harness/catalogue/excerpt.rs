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
    Some(
        text.lines()
            .zip(owners)
            .flat_map(|(line, owner)| [if is_kept(owner) { line } else { "" }, "\n"])
            .collect(),
    )
}

/// The benchmark that a header belongs to, if any, or `None` for a header of unusual form.
fn benchmark_of(header: &str) -> Option<Option<&str>> {
    if header.starts_with("data.") || header.starts_with("reference_machine]") {
        return Some(None);
    }
    let rest = header.strip_prefix("benchmark.")?;
    let name = &rest[..rest.find(['.', ']'])?];
    name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte)).then_some(Some(name))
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
    fn leaves_alone_what_could_hide_a_key() {
        for start in ["[benchmark.\"A\".initial]", "[benchmark]", "[ benchmark.A]", "benchmark.A.horizon = 1"]
        {
            assert_eq!(about(&format!("{start}\n[benchmark.A.instances]\nI7 = {{}}"), "I7"), None, "{start}");
        }
    }
}
