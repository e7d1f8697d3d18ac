fn main() -> std::process::ExitCode {
    arch_run::run(std::env::args_os())
}
