//! The request to stop, which every running job watches.

use std::io;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

#[derive(Clone)]
pub struct Cancel(watch::Sender<bool>);

impl Cancel {
    /// The exit code that shells give a command ended by Ctrl-C.
    pub const EXIT_CODE: u8 = 130;

    /// Is requested by Ctrl-C or SIGTERM. A second such signal ends the process at once.
    pub fn on_signals() -> io::Result<Self> {
        let cancel = Self(watch::Sender::new(false));
        for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
            let (mut signals, cancel) = (signal(kind)?, cancel.clone());
            tokio::spawn(async move {
                signals.recv().await;
                cancel.request();
                // `timeout` and `cargo run` pass on a signal that the process group got as well.
                let echo = tokio::time::Instant::now() + std::time::Duration::from_millis(500);
                while signals.recv().await.is_some() {
                    if tokio::time::Instant::now() > echo {
                        std::process::exit(Self::EXIT_CODE.into());
                    }
                }
            });
        }
        Ok(cancel)
    }

    pub fn request(&self) {
        self.0.send_replace(true);
    }

    pub fn is_requested(&self) -> bool {
        *self.0.borrow()
    }

    pub async fn requested(&self) {
        // The wait cannot fail while `self` holds the sender.
        let _ = self.0.subscribe().wait_for(|requested| *requested).await;
    }
}
