//! The `fitsheap` command.

fn main() -> std::process::ExitCode {
    fitsheap::cli::main(std::env::args_os()).into()
}
