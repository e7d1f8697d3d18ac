//! What holds of the readers for every text. The tests below and the fuzzer both call these checks,
//! each of which says whether the text was accepted.

use crate::diagnostic::Result;
use crate::format::expression::{Printer, parse_expr, parse_regions};
use crate::format::spaceex::{Loaded, Source, load_sources, write};

const MODEL: &str = r#"<sspaceex>
<component id="tank">
  <param name="h"/><param name="k" dynamics="const"/><param name="go" type="label"/>
  <location id="1" name="on"><invariant>h &lt;= 2*k</invariant><flow>h' == 1 - sqrt(h)/k</flow></location>
  <location id="2" name="off"><flow>-1 &lt;= h' &lt;= 0</flow></location>
  <transition source="1" target="2"><label>go</label><guard>h &gt; k</guard><assignment>h := h^2</assignment></transition>
</component>
<component id="top">
  <param name="x"/><param name="y"/><param name="k" dynamics="const"/><param name="go" type="label"/>
  <bind component="tank" as="a"><map key="h">x</map><map key="k">k</map><map key="go">go</map></bind>
  <bind component="tank" as="b"><map key="h">y</map><map key="k">1.5</map><map key="go">go</map></bind>
</component>
</sspaceex>"#;

fn load(model: &str, config: &str) -> Result<Loaded> {
    let source = |path: &str, text: &str| Source { path: path.into(), text: text.into() };
    load_sources(&[source("m.xml", model)], Some(&source("m.cfg", config)), None)
}

/// A fault lies within the text. What is accepted can be evaluated, and prints in a stable form.
pub fn expression(text: &str) -> bool {
    thread_local!(static SAMPLE: Loaded = load(MODEL, "").unwrap());
    SAMPLE.with(|sample| {
        let system = &sample.problem.system;
        let (expr, regions) = (parse_expr(text, system), parse_regions(text, system));
        for error in [expr.as_ref().err(), regions.as_ref().err()].into_iter().flatten() {
            assert!(text.is_char_boundary(error.offset), "{text}");
        }
        if let Ok(expr) = &expr {
            expr.evaluate(&|_| Some(crate::numeric::Interval::new(-1.0, 2.0)));
            let reprinted = |text: &str| parse_expr(text, system).map(|expr| Printer(system).expr(&expr));
            match reprinted(&Printer(system).expr(expr)).and_then(|once| Ok((reprinted(&once)?, once))) {
                Ok((twice, once)) => assert_eq!(twice, once, "{text}"),
                Err(error) => assert!(is_a_limit(&error.cause), "{text}: {error}"),
            }
        }
        expr.is_ok() || regions.is_ok()
    })
}

pub fn model(text: &str) -> bool {
    files(text, "")
}

pub fn config(text: &str) -> bool {
    files(MODEL, text)
}

/// A fault names a file and a line. What is accepted can be written, and read again.
fn files(model: &str, config: &str) -> bool {
    let mut problem = match load(model, config) {
        Ok(loaded) => loaded.problem,
        Err(fault) => {
            assert!(fault.file.is_some() && fault.line.is_some(), "{fault}");
            return false;
        }
    };
    problem.fix_constants();
    if let Ok(written) = write(&problem, &Default::default())
        && let Err(fault) = load(&written.model, &written.config)
    {
        // A constant that was put in may be a divisor of zero.
        assert!(
            is_a_limit(&fault.cause) || fault.cause.contains("division by zero"),
            "{fault}\n{model}\n{config}"
        );
    }
    true
}

/// Printing adds parentheses, which may take an expression past a limit.
fn is_a_limit(cause: &str) -> bool {
    cause.contains("nested over") || cause.contains("inside one another")
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::format::mutation::mutated;

    const ENTRIES: [(&str, &str); 4] = [
        ("system", "top"),
        ("initially", "loc(a) == on & 0 <= x <= 0.5 & y == 1e-3 & k == 2"),
        ("forbidden", "x*y >= 3 | loc(b) != on & time > 1"),
        ("time-horizon", "2.5"),
    ];

    fn plain_config() -> String {
        ENTRIES.map(|(key, value)| format!("{key} = \"{value}\"\n")).concat()
    }

    fn assert_holds_near(sample: &str, check: fn(&str) -> bool, count: usize) {
        assert!(check(sample));
        let mut rng = Rng::with_seed(1);
        let accepted = (0..count).filter(|_| check(&mutated(sample, &mut rng))).count();
        assert!((count / 50..count * 9 / 10).contains(&accepted), "{accepted} of {count}");
    }

    #[test]
    fn damaged_texts_are_read_or_refused_with_a_place() {
        assert_holds_near("-x^2*sin(y/k + .5e1) - 2^-x/(1 + exp(time))", expression, 5000);
        assert_holds_near(ENTRIES[2].1, expression, 5000);
        assert_holds_near(MODEL, model, 2000);
        assert_holds_near(&plain_config(), config, 2000);
    }

    #[test]
    fn a_cfg_reads_the_same_however_it_is_laid_out() {
        let (expected, mut rng) = (load(MODEL, &plain_config()).unwrap().problem, Rng::with_seed(2));
        for _ in 0..200 {
            let mut entries = ENTRIES;
            rng.shuffle(&mut entries);
            let mut pick = |options: &[&'static str]| options[rng.usize(..options.len())];
            let mut text = pick(&["", "Two tanks\n", "[settings]\n", "\n; a remark\n"]).to_owned();
            for (key, value) in entries {
                let key = if pick(&["upper", "lower"]) == "upper" { key.to_uppercase() } else { key.into() };
                let (equals, quote) = (pick(&["=", " = ", "\t=\u{a0}"]), pick(&["", "\""]));
                let ending = pick(&["\n", ";\n", " # why\n", "; # why\n\n"]);
                text += &format!("{key}{equals}{quote}{value}{quote}{ending}");
            }
            assert_eq!(load(MODEL, &text).unwrap().problem, expected, "{text}");
        }
    }
}
