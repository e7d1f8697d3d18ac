//! Turns what a run left behind into judged records.

use std::collections::HashSet;

use super::Session;
use super::plan::Task;
use crate::diagnostic::Result;
use crate::harness::catalogue::Instance;
use crate::harness::execute::{Ended, Ending};
use crate::harness::import::{self, Row, Writer};
use crate::harness::store::{Record, Status, WholeSuite};
use crate::harness::tool::{Answer, Invocation, Ready, Refusal};
use crate::model::Number;

pub struct Ran {
    pub invocation: Invocation,
    pub ended: Ended,
}

impl Session {
    pub(super) fn conclude(
        &self,
        task: &Task,
        ran: std::result::Result<Ran, Refusal>,
    ) -> Result<Vec<Record>> {
        let (tool, ran) = match (&self.tools[task.tool], ran) {
            (Ok(tool), Ok(ran)) => (tool, ran),
            (_, refused) => {
                let refusal = refused.err().expect("an unavailable tool does not run");
                return Ok(self
                    .instances(task)
                    .map(|instance| self.refused(task, instance, &refusal))
                    .collect());
            }
        };
        let (usage, ending) = (ran.ended.usage, &ran.ended.ending);
        let (wall_s, cpu_s) =
            (usage.wall.map(|time| time.as_secs_f64()), usage.cpu.map(|time| time.as_secs_f64()));
        let mut records = if self.is_package(task) {
            self.of_package(task, tool, &ran)
        } else {
            let instance = &self.plan.instances[task.instances[0]];
            vec![match tool.read(&ran.invocation, &ran.ended) {
                Ok(answer) => self.judged(task, instance, answer)?,
                Err(refusal) => self.refused(task, instance, &refusal),
            }]
        };
        for record in &mut records {
            if self.is_package(task) {
                record.whole_suite = Some(WholeSuite { wall_s, cpu_s, memory_bytes: usage.memory_bytes });
            } else {
                (record.wall_s, record.cpu_s, record.memory_bytes) = (wall_s, cpu_s, usage.memory_bytes);
            }
            record.export_notes.clone_from(&ran.invocation.export_notes);
            record.log = ran.invocation.job.log.exists().then(|| self.log(task));
            match ending {
                Ending::Exited(code) => record.exit_code = Some(*code),
                Ending::Signalled(signal) => record.signal = Some(*signal),
                _ => {}
            }
        }
        Ok(records)
    }

    pub(super) fn instances(&self, task: &Task) -> impl Iterator<Item = &Instance> {
        task.instances.iter().map(|index| &self.plan.instances[*index])
    }

    fn record(&self, task: &Task, instance: &Instance, status: Status) -> Record {
        let record = Record::new(
            &instance.name,
            self.plan.tools[task.tool].name(),
            self.plan.conditions.semantics,
            status,
        );
        Record { benchmark: Some(instance.benchmark.clone()), repeat: task.repeat, ..record }
    }

    fn refused(&self, task: &Task, instance: &Instance, refusal: &Refusal) -> Record {
        Record { reason: Some(refusal.reason.clone()), ..self.record(task, instance, refusal.status) }
    }

    fn judged(&self, task: &Task, instance: &Instance, answer: Answer) -> Result<Record> {
        let Answer { claim, seconds, engine, reason } = answer;
        let ruling = self.referee.judge(instance, self.plan.conditions.semantics, &claim);
        let mut witness = None;
        if let Some(content) = &claim.witness {
            let path = witness.insert(format!("witnesses/{}.json", self.stem(task)));
            self.paths.save(path, format!("{content:#}\n").as_bytes())?;
        }
        let [bounds, final_bounds] = [claim.bounds, claim.finals].map(|bounds| {
            bounds
                .into_iter()
                .map(|(name, ends)| (name, ends.map(|end| end.as_ref().map(Number::nearest))))
                .collect()
        });
        Ok(Record {
            verdict: Some(claim.verdict),
            judgement: ruling.judgement,
            findings: ruling.remarks,
            reported_s: seconds,
            measures: claim.measures.into_iter().map(|(name, value)| (name, value.nearest())).collect(),
            bounds,
            final_bounds,
            engine,
            reason,
            witness,
            ..self.record(task, instance, Status::Finished)
        })
    }

    /// A record for each row about the task's instances, and one for each of these that has no row.
    fn of_package(&self, task: &Task, tool: &Ready, ran: &Ran) -> Vec<Record> {
        let exit = ran.invocation.exit_code(&ran.ended.ending);
        let mut absence = match &exit {
            Ok(0) => Refusal::unsupported("the package's results have no row for it".to_owned()),
            Ok(code) => Refusal::failed(
                ran.invocation.with_last_words(format!("exit code {code}, and no row for it")),
            ),
            Err(refusal) => refusal.clone(),
        };
        let mut rows = Vec::new();
        let files =
            if absence.status == Status::Cancelled { Vec::new() } else { ran.invocation.package_results() };
        for (index, file) in files.into_iter().enumerate() {
            match file.and_then(|content| self.rows(task, tool, index, &content, exit.is_ok())) {
                Ok(found) => rows.extend(found),
                Err(reason) if exit.is_ok() => {
                    absence = Refusal::failed(ran.invocation.with_last_words(reason))
                }
                Err(_) => {}
            }
        }
        let (wanted, all) =
            (self.instances(task).map(|instance| &instance.name).collect::<HashSet<_>>(), rows.len());
        rows.retain(|row| wanted.contains(&row.instance.name));
        if rows.len() < all {
            let (name, others) = (&tool.adapter.name, all - rows.len());
            self.progress.say(&format!("{name}: {others} rows are about instances that were not asked for"));
        }
        let mut records: Vec<_> = rows
            .iter()
            .map(|row| Record { repeat: task.repeat, ..row.record(&tool.adapter.name, &self.referee) })
            .collect();
        let semantics = self.plan.conditions.semantics;
        let answered: HashSet<_> =
            rows.iter().filter(|row| row.semantics == semantics).map(|row| &row.instance.name).collect();
        for instance in self.instances(task).filter(|instance| !answered.contains(&instance.name)) {
            let refusal = tool.admit_any([instance], &self.plan.conditions).err();
            records.push(self.refused(task, instance, refusal.as_ref().unwrap_or(&absence)));
        }
        records
    }

    /// Keeps a copy of a results file among the logs, and reads that.
    fn rows(
        &self,
        task: &Task,
        tool: &Ready,
        index: usize,
        content: &[u8],
        is_whole: bool,
    ) -> std::result::Result<Vec<Row>, String> {
        // A package that was stopped may have written half a number.
        let whole_lines = content.iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1);
        let content = if is_whole { content } else { &content[..whole_lines] };
        let package = tool.adapter.package.as_ref().expect("only a package has rows");
        let writer = Writer {
            tool: package.names.as_deref().unwrap_or(&tool.adapter.name),
            edition: tool.edition()?,
            aliases: &package.aliases,
        };
        let copy = self.paths.save(&format!("logs/{}.results-{}.csv", self.stem(task), index + 1), content);
        let imported = copy
            .and_then(|copy| import::read(&copy, writer, &self.plan.catalogue))
            .map_err(|fault| fault.to_string())?;
        for warning in imported.unknown.iter().chain(&imported.warnings) {
            self.progress.say(&format!("warning: {warning}"));
        }
        Ok(imported.rows)
    }
}
