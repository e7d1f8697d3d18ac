/// The engines make many small vectors, and short runs spend much of their time on fresh pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    arch_run::run(std::env::args_os())
}
