//! The `pvmc-mpi` command.

fn main() -> std::process::ExitCode {
    pvmc_mpi::main()
}
