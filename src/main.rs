use std::io::Write;
use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let code = arch_run::run(std::env::args_os());
    let number = (0..=u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(u8::MAX);
    // Whoever cared for a failure to write has flushed already.
    let _ = std::io::stdout().flush();
    // The allocator's exit handler would hand its pages back one by one, which takes a tenth of a short run.
    // SAFETY: `_exit` has no preconditions, and `run` has dropped all that it owned.
    unsafe { libc::_exit(number.into()) }
}
