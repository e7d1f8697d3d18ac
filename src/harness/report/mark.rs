//! The marks that qualify a cell, and what the legend says of each.

use crate::harness::store::Status;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    Wrong,
    Unsound,
    Unchecked,
    SelfReported,
    RepeatsDiffer,
    Spread,
    OtherModel,
    Doubtful,
    /// A paper shows a dash.
    Blank,
    /// The run ended like this, and without a verdict.
    Ended(Status),
}

impl Mark {
    pub fn is_fault(self) -> bool {
        matches!(self, Self::Wrong | Self::Unsound)
    }

    /// Whether it is set like the sign of a footnote, not like a word.
    pub fn is_raised(self) -> bool {
        matches!(
            self,
            Self::Unchecked | Self::SelfReported | Self::RepeatsDiffer | Self::OtherModel | Self::Doubtful
        )
    }

    pub fn sign(self) -> &'static str {
        self.sign_and_meaning().0
    }

    pub fn meaning(self) -> &'static str {
        self.sign_and_meaning().1
    }

    fn sign_and_meaning(self) -> (&'static str, &'static str) {
        match self {
            Self::Wrong => ("(wrong)", "against the known verdict, or with a witness that does not replay"),
            Self::Unsound => ("(unsound)", "a bound or measure excludes a run that the referee simulated"),
            Self::Unchecked => ("?", "unchecked, since the referee knows no truth to hold this against"),
            Self::SelfReported => ("†", "self-reported by the tool, not measured by the harness"),
            Self::RepeatsDiffer => ("‡", "the repeats ended differently, and the worst is shown"),
            Self::Spread => {
                ("±", "the time is the median of the repeats, which all lie within this share of it")
            }
            Self::OtherModel => ("*", "published for a different model or question, and so not judged"),
            Self::Doubtful => ("§", "the published figure is in doubt"),
            Self::Blank => ("–", "the paper gives no result"),
            Self::Ended(Status::Finished) => ("unknown", "the tool finished without a verdict"),
            Self::Ended(Status::Timeout) => ("timeout", "stopped at the time limit"),
            Self::Ended(Status::OutOfMemory) => ("memout", "out-of-memory, stopped at the memory limit"),
            Self::Ended(Status::Failed) => ("failed", "the tool crashed or left no outcome"),
            Self::Ended(Status::Unsupported) => ("n/s", "unsupported, outside what the tool handles"),
            Self::Ended(Status::Unavailable) => {
                ("n/a", "unavailable, since the tool or the model's data is missing")
            }
            Self::Ended(Status::Cancelled) => ("cancelled", "interrupted before its end"),
        }
    }
}
